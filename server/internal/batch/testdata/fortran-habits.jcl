//HABITS   JOB
//RUN      EXEC FORTHCLG
//FORT.SYSIN DD *
      IMPLICIT REAL*8 (T)
      DATA TITLE /'A TITLE IN THREE WORDS'/, N /3/
      DIMENSION TITLE(4)
      INTEGER N*2, K*4(3) /7, 8/
      EXTERNAL SQRT
      WRITE (6,1) TITLE
    1 FORMAT (1X, 3A8, F4.1)
      CALL TIME(I)
      X = RAND(5) + SUM(1., 2.) + APPLY(SQRT, 4.)
      WRITE (6,2) N, K, I, X
    2 FORMAT (1X, 5I2, F5.1)
      OPEN (9, FILE='NOTES')
      WRITE (9,*) X
      END
      FUNCTION RAND(I)
      RAND = I
      END
      FUNCTION SUM(A, B)
      SUM = A + B
      END
      FUNCTION APPLY(F, X)
      APPLY = F(X)
      END
      SUBROUTINE TIME(I)
      I = 9
      END
