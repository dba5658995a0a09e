//STUDENT  JOB (1972),'WATFIV',CLASS=A
//* WATFIV: two student programs in one batch, with free-format data
//RUN      EXEC WATFIV
//SYSIN    DD *
$JOB           EUCLID
      INTEGER A, B, M, N, R
      WHILE (.TRUE.) DO
         READ, A, B
         AT END DO
            STOP
         END AT END
         M = A
         N = B
         WHILE (N .NE. 0) DO
            R = MOD(M, N)
            M = N
            N = R
         END WHILE
         PRINT, 'THE GREATEST COMMON DIVISOR OF', A, ' AND', B, ' IS', M
      END WHILE
      END
$ENTRY
1071 462
360, 1972
17 31
$JOB           NEWTON
      X = ROOT = 2.0
      DO 10 I = 1, 4
         ROOT = (ROOT + X / ROOT) / 2.0
   10 PRINT, 'TRY', I, ' AT THE ROOT OF 2 GIVES', ROOT
      STOP
      END
$ENTRY
$STOP
/*
//
