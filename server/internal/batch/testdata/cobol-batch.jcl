//BATCH    JOB
//SUBS     EXEC COBUC
//COB.SYSIN DD *
       IDENTIFICATION DIVISION.
       PROGRAM-ID. ONE.
       PROCEDURE DIVISION.
           DISPLAY 'ONE'.
           GOBACK.
       IDENTIFICATION DIVISION.
       PROGRAM-ID. 'TWO'.
       PROCEDURE DIVISION.
           DISPLAY 'TWO'.
           GOBACK.
//MAIN     EXEC COBUC
//COB.SYSIN DD *
*HEADER,COBOL,CHIEF
       IDENTIFICATION DIVISION.
       PROGRAM-ID. CHIEF.
       PROCEDURE DIVISION.
000100T    DISPLAY 'OPTION' 'T'.                                        CHIEF4.2
000200U    DISPLAY 'OPTION' 'U'.                                        CHIEF4.2
           CALL 'TWO'.
           CALL 'ONE'.
           STOP RUN.
//RUN      EXEC COBULG
//LKED.SYSIN DD DSN=&&LOADSET,DISP=OLD
//         DD *
 ENTRY CHIEF
