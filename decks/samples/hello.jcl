//HELLO    JOB (1972),'FIRST RUN',CLASS=A,MSGCLASS=A
//* A greeting that shows page ejects, spacing and overprinting
//PRINT    EXEC PGM=IEBGENER
//SYSPRINT DD DUMMY
//SYSIN    DD DUMMY
//SYSUT2   DD SYSOUT=A,DCB=RECFM=FBA
//SYSUT1   DD *
1**********************************************************************
0    TTTTTTTTTT  IIIIII  PPPPPPPP      SSSSSSSS  IIIIII  MM      MM
         TT        II    PP      PP  SS            II    MMMM  MMMM
         TT        II    PPPPPPPP      SSSSSS      II    MM  MM  MM
         TT        II    PP                  SS    II    MM      MM
         TT      IIIIII  PP          SSSSSSSS    IIIIII  MM      MM
0**********************************************************************
-                      GREETINGS FROM THE ARPANET
+                      GREETINGS FROM THE ARPANET
+                      __________________________
0  THESE CARDS WENT THROUGH A READER ON A TIP, CROSSED THE NETWORK TO
   A REMOTE JOB ENTRY HOST, RAN AS A JOB, AND CAME BACK TO A PRINTER.
-     _____________________________________________________________
     /HELLO, WORLD.  DO NOT FOLD, SPINDLE OR MUTILATE.  1972       |
    | ##         ##  #      #  #    # # #       # # ##             |
    |   ###   ###     # ##   ##    # # #  ## #   #                 |
    | .....#.#............#.....#.#...........##...#.............. |
    | ............................................#.....#......... |
    | ............................#........................#...... |
    | ..##.#....#.#.......#...#.#......#.......#.#.#.#............ |
    | ...........#...#.........#......#......##................... |
    | .#................#............#..#...........#............. |
    | ....#..##.......#..#..##............#....................... |
    | .............................#......................#....... |
    | #....#......#.............#....................#............ |
    | .........#....................#......#....#........#........ |
    |______________________________________________________________|
1CARRIAGE CONTROL
+________________
0COLUMN 1 OF EACH CARD IS NOT PRINTED. IT MOVES THE PAPER.
0   1       STARTS A NEW PAGE, AS IT DID FOR THIS ONE
    BLANK   SPACES ONE LINE
0   0       SPACES TWO
-   -       SPACES THREE
0   +       STAYS ON THE LINE, TO UNDERLINE OR TO STRIKE TWICE
+                                 _________       STRIKE TWICE
-ENOUGH STRIKES ON ONE SPOT MAKE SHADES OF GREY:
0                               ====XX
+                               ----==
                           +------+++==XXOM        :::::::::
+                                    --==+W
                         -.......---++==XXOOM::::::::::::::::::::
+                                     --==+XW
                       -..........---++==XXOOMM=============:::::::
+                                      --==+XWW
+                                             #
                      -...........---++==XXOOOMM       =======:::::
+                                      --==+XXWW
+                                              #
                     -............---++==XXOOOMMM       ======::::
+                                      --==+XXWWW
+                                              ##
                    +............---+++==XXOOOMMMM      =====::::
+                                      --==+XXWWWW
+                                              ###
                 :::-...........----++==XXOOOMMMMM     =====::::
+                                     --==++XWWWWW
+                                              ###
             ::::===--.........----++===XXOOOMMMMM    ====::::
+                                    ---==++XWWWWW
+                                             ####
           ::::==== ---.....-----+++===XXOOOMMMMMM ====::::
+                                   ---==++XWWWWWW
+                                             ####
        ::::====    +----------++++===XXOOOOMMMMM====::::
+                                  ---==++XXWWWWW
+                                            ####
      ::::=====     =+++----+++++===XXXOOOOMM====::::
+                   -            ---===++XXWW
+                                           #
     ::::=====      X==+++++++====XXXOOOO=====::::
+                   =--       ----===++XX
    ::::======       XX========XXXXO=====:::::MMM
+                    ==--------====+          WWW
+                                             ###
   :::::=======       OXXXXXX=======:::::MMMMMMM
+                     +======            WWWWWWW
+                                        #######
   :::::::===================:::::::MMMMMMMMMMM
+                                   WWWWWWWWWWW
+                                     #########
     :::::::::::::::::::::::::OMMMMMMMMMMMMMM
+                             XWWWWWWWWWWWWWW
+                                  ##########
          :::::::::        MMMMMMMMMMMMMMMM
+                          WWWWWWWWWWWWWWWW
+                          ################
                                MMMMMM
+                               WWWWWW
+                               ######
-NEXT:  tipsim deck samples       MORE DECKS TO TRY
        tipsim run my.deck        RUN YOUR OWN
        tipsim run --out a.pdf    THIS LISTING ON PRINTER PAPER
/*
//
