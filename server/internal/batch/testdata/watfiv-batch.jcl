//CLASS    JOB
//         EXEC WATFIV
//FT08F001 DD SPACE=(TRK,(20,10)),DCB=(RECFM=VS,BLKSIZE=256),UNIT=SYSDA
$JOB           BROKEN
      PRINT, 'NOT', 'RUN'
      X = (
      END
$ENTRY
$JOB           STARVED
C$OPTIONS NOEXT
      PRINT, 'BEFORE'
      READ, I, J
      END
$ENTRY
1
$JOB           GOOD
      COMPLEX R
      CHARACTER*1 L(3)
      DATA LL/3/
      COMMON IMAX
      DATA IMAX/20/
      INTEGER N/2/
      CHARACTER*6 PRICE
      READ 5, PRICE
    5 FORMAT (A6)
      PUNCH , 'P2', PRICE
      I = J = K = 0
      DO 10 I = 1, LL
        DO CASE I
          L(I) = 'A'
        CASE
          L(I) = 'B'
          EXECUTE COUNT
        IF NONE DO
          L(I) = 'C'
        END CASE
        IF (I .NE. 2) EXECUTE COUNT
   10 CONTINUE
      PRINT 20, L, K, IMAX
   20 FORMAT (1X, 3A1, 2I3)
      STOP
      REMOTE BLOCK COUNT
        K = K + N
      END BLOCK
      END
$ENTRY
$12.50
$STOP
//SYSIN    DD *
/*
