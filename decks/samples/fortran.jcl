//SPRING   JOB (1972),'FORTRAN IV',CLASS=A
//* FORTRAN IV: reads cards, prints a table and plots a damped wave
//RUN      EXEC FORTGCLG
//FORT.SYSIN DD *
C     EACH DATA CARD GIVES A TITLE, A FREQUENCY AND A RATE OF DECAY.
      INTEGER LINE(61), TITLE(10), BLANK, STAR, AXIS
      DATA BLANK/1H /, STAR/1H*/, AXIS/1HI/
   10 READ (5,100,END=40) TITLE, FREQ, DECAY
      WRITE (6,110) TITLE, FREQ, DECAY
      DO 30 I = 1, 41
         T = 0.05 * FLOAT(I - 1)
         Y = EXP(-DECAY * T) * COS(6.283185 * FREQ * T)
         DO 20 J = 1, 61
   20    LINE(J) = BLANK
         LINE(31) = AXIS
         J = 31.5 + 30.0 * Y
         LINE(J) = STAR
   30 WRITE (6,120) T, Y, LINE
      GO TO 10
   40 STOP
  100 FORMAT (10A4, 2F10.0)
  110 FORMAT (1H1, 10A4 / 11H0FREQUENCY , F5.2, 9H,  DECAY , F5.2 /
     1        14H0 TIME  HEIGHT / 14H+ ____  ______ /)
  120 FORMAT (1H , F5.2, F8.3, 2X, 61A1)
      END
/*
//GO.SYSIN DD *
A WEIGHT BOBS ON A SPRING                     1.25      1.10
/*
//
