//MOONLIT  JOB (1972),'PRINTER ART',CLASS=A
//* Line-printer art, struck up to four times: best as a PDF
//PRINT    EXEC PGM=IEBGENER
//SYSPRINT DD DUMMY
//SYSIN    DD DUMMY
//SYSUT2   DD SYSOUT=A,DCB=RECFM=FBA
//SYSUT1   DD *
1 MMMMMMMMMMMMMMMMMMMMMMMMMMMOOOOOOOOOOOOOOOOXXXXXXXXXXXOOOOOOOOOOOOOOOO
+ WWWWWWWWWWWWWWWWWWWWWXXXXXXXXXXXX++++++++++===========++++++++++XXXXXX
 MMMMMMMMMMMMMMMMMMMMMMMMMMMOOOOOOOOOOOOOXXXXXXXXXXXXXXXXXXXOOOOOOOOOOOO
+WWWWWWWWWWWWWWWWWWWWWXXXXXXXXXXXX+++++++===================+++++++XXXXX
 MMMMMMMMMMMMMMMMMMMMMMMMMOOOOOOOOOOOOOXXXXXXXXXXXXXXXXXXXXXXXOOOOOOOOOO
+WWWWWWWWWWWWWWWWWWWWXXXXXXXXXXX+++++++=======================+++++++XXX
 MMMMMMMMMMMMMMM MMMMMMMMOOOOOOOOOOOOXXXXXXXXXXXXXXXXXXXXXXXXXXXOOOOOOOO
+WWWWWWWWWWWWWWW WWWXXXXXXXXXXX++++++========           ========++++++XX
 MMMMMMMMMMMMMMMMMMMMMMMOOOOOOOOOOOXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXOOOOOO
+WWWWWWWWWWWWWWWWWWWXXXXXXXXXX+++++=======                 =======+++++X
 MMMMMMMMMMMMMMMMMMMMMMMOOOOOOOOOOXXXXXXXXXXXXXXXX=XXXXXXXXXXXXXXXXOOOO
+WWWWWWWWWWWWWWWWWWXXXXXXXXXX+++++======          -          ======++++
 MMMMMMMMMMMMMMMMMMMMMMOOOOOOOOOOXXXXXXXXXXXX           XXXXXXXXXXXXOOOO
+WWWWWWWWWWWWWWWWWXXXXXXXXXX+++++=====                         =====++++
 MMMMMMMMMMMMMMMMMMMMMMO OOOOOOOXXXXXXXXXXX               XXXXXXXXXXXOOO
+WWWWWWWWWWWWWWWWWXXXXXX XX+++++=====                           =====+++
 MMMMMMMMMMMMMM MMMMMMOOOOOOOOOOXXXXXXXXX=           -     =XXXXXXXXXOOO
+WWWWWWWWWWWWWW WWXXXXXXXXX+++++====     -                 -     ====+++
 MMMMMMMMMMMMMMMMMMMMMOOOOOOOOOXXXXXXXXXX    -----  ---     XXXXXXXXXXOO
+WWWWWWWWWWWWWWWWXXXXXXXXXX++++=====                             =====++
 MMMMMMMMMMMMMMMMMMMMMOOOOOOOOOXXXXXXXXX     -----           XXXXXXXXXOO
+WWWWWWWWWWWWWWWWXXXXXXXXX+++++====                               ====++
 MMMMMMMMMMMMMMMMMMMMMOOOOOOOOOXXXXXXXXX       -             XXXXXXXXXOO
+WWWWWWWWWWWWWWWWXXXXXXXXX+++++====                               ====++
 MMMMMMMMMMMMMMMMMMMMMOOOOOOOOOXXXXXXXXX            ----     XXXXXXXXXOO
+WWWWWWWWWWWWWWWWXXXXXXXXX+++++====                               ====++
 MMMMMMMMMMMMMMMMMMMMMOOOOOOOOOXXXXXXXXX           ------    XXXXXXXXXOO
+WWWWWWWWWWWWWWWWXXXXXXXXX+++++=====                             =====++
 MMMMMMMMMMMMMMMMMMMMMOMOOOOOOOXXXXXXXXXX      --  ------   XXXXXXXXXXOO
+WWWWWWWWWWWWWWWWXXXXXXWXXX++++=====                             =====++
+                      #
+                      @
 MMMMMMMMMMMMMMMMMMMMMOMOOOOOOOOXXXXXXXXXX     --          XXXXXXXXXXOOO
+WWWWWWWWWWWWWWWWWXXXXXWXXX+++++=====                           =====+++
+                      #
+                      @
 MMMMMMMMMMMMMMMMMMMMMMM OOOOOOOXXXXXXXXXXX               XXXXXXXXXXXOOO
+WWWWWWWWWWWWWWWWWXXXXXW XX+++++=====                           =====+++
+                      #
+                      @
 MMMMMMMMMMMMMMMMMMMMMMM  OOOOOOOXXXXXXXXXXXX=         =XXXXXXXXXXXXOOOO
+WWWWWWWWWWWWWWWWWWXXXXW  XX+++++=====       -         -       =====++++
+                      #
+                      @
 MMMMMMMMMMMMMMMMMMMMMMM  OOOOOOOOXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXOOOOO
+WWWWWWWWWWWWWWWWWWXXXXW  XXX+++++======                     ======+++++
+                      #
+                      @
 MMMMMMMMMMMMMMMMMMMMM-M   OOOOOOOOXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXOOOOOO
+WWWWWWWWWWWWWWWWWWWXX W   XXX+++++=======                 =======+++++X
+                      #
+                      @
 MMMMMMMMMMMMMMMMMMMM--M   OOOOOOOOOOXXXXXXXXXXXXXXXXXXXXXXXXXXXOOOOOOOO
+WWWWWWWWWWWWWWWWWWWX  W   XXXX++++++========           ========++++++XX
+                      #
+                      @
 MMMMMMMMMMMMMMMMMMMM--M    OOOOOOOOOOOXXXXXXXXXXXXXXXXXXXXXXXOOOOOOOOOO
+WWWWWWWWWWWWWWWWWWWW  W    XXXX+++++++=======================+++++++XXX
+                      #
+                      @
 MMMMMMMMMMMMMMMMMMM---M     OOOOOOOOOOOOOXXXXXXXXXXXXXXXXXOOOOOOOOOO OO
+WWWWWWWWWWWWWWWWWWW   W     XXXXX++++++++=================++++++++XX XX
+                      #
+                      @
 MMMMMMMMMMMM MMMMM----M     OOOOOOOOOOOOOOOOOOXXXXXXXOOOOOOOOOOOOOOOOOO
+WWWWWWWWWWWW WWWWW    W     XXXXXXX+++++++++++=======+++++++++++XXXXXXX
+                      #
+                      @
 MMMMMMMMMMMMMMMMMM----M      MOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOMM
+WWWWWWWWWWWWWWWWWW    W      XXXXXXXX+++++++++++++++++++++++++XXXXXXXXX
+                      #
+                      @
 MMMMMMMMMMMMMMMMM-----M      MMMOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOO OMMMM
+WWWWWWWWWWWWWWWWW     W      XXXXXXXXXXXX+++++++++++++++++XXXXXXX XXXXX
+                      #
+                      @
 MMMMMMMMMMMMMMMM------M       MMMMOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOMMMMMM
+WWWWWWWWWWWWWWWW      W       XXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXX
+                      #
+                      @
 MMMMMMMMMMMMMMMM------M        MMMMMMOOOOOOOOOOO OOOOOOOOOOOOOMMMMMMMMM
+WWWWWWWWWWWWWWWW      W        XXXXXXXXXXXXXXXXX XXXXXXXXXXXXXXXXXXXXXW
+                      #
+                      @
 MMMMMMMMMMMMMMM-------M        MMMMMMMMMMMOOOOOOOOOOOOOOOMMMMMMMMMMMMMM
+WWWWWWWWWWWWWWW       W        XXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXWWW
+                      #
+                      @
 MMMMMMMMMMMMMMM-------M         MMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMM
+WWWWWWWWWWWWWWW       W         WWXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXWWWWWW
+                      #
+                      @
 MMMMMMMMMMMMMM--------M         MMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMM
+WWWWWWWWWWWWWW        W         WWWWWXXXXXXXXXXXXXXXXXXXXXXXXXWWWWWWWWW
+                      #
+                      @
 MMMMMMMMMMMMM---------M          MMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMMM
+WWWWWWWWWWWWW         W          WWWWWWWWWWXXXXXXXXXXXXXWWWWWWWWWWWWWWW
+                      #
+                      @
 XXOOOOOMMOXXX---------M           OOOXXXXOOOX=:. .-::=XXOOMOOXXXOOOOOOM
+==++++XXX+===         W           +++=  =+X+ -       - =+XXX+===+++++XX
+                      #
+                      @
 OOMMOOXXOXXX----------M           XXOOOOOOOX=++-   .-+XXXXXXOOOOOMMOXXX
++XXXX+==+===          W            =+XXX+++=-          == ==++++XXXX===
+                      #
+                      @
 OXXXOXXXOMM-----------M            OOOOOXXX=+:-    .:++=XXXOOMOOXXOOXXO
++===+===XXX           W            XXXX+   -           - ==+XXX+==++==+
+                      #
+                      @
 XXXOOMOOOOOOXXXOOMOOOOMXXXXOOOOOOOOXXXXOXXX=:-.--...-:+=XXXXXXOXXXOMMOO
+===+XXX+++++= =+XXX++XW=  =+XXXXXX+=  =+== -           - =====+===+XXX+
+                      #
+                      @
 MMOOOOOXXXOOMOOOOOOXXXMOOOOOOOOXXXOOOOOOXX=++:...    -:+=XXXXOOMOOOOOOX
+XXX++++===+XXXX+X++= =WXXXXXXX+= =++++++= -             -   =+XXXX++++=
+                      #
+                      @
 OOXXXXOOOOMMMMMMMMMMMMMMMMMMMMMMMMMOOXXXX==+:.    ..--:+==XOOXXOOXXXXOM
+++== =XXXXWWWWWWWWWWWWWWWWWWWWWWWWWXX=   --             --=++==++====XX
+          #########################
+          @@@@@@@@@@@@@@@@@@@@@@@@@
 XOOMOOOOOOXMMMMMMMMMMMMMMMMMMMMMMMXXXXXXX=+:---...... .:+==XXXXXOOOOOOO
+=+XXX++X++=WWWWWWWWWWWWWWWWWWWWWWW ===   -               --    =+XXX++X
+           #######################
+           @@@@@@@@@@@@@@@@@@@@@@@
 OOOOOXXXOOOOOMMMMMMMMMMMMMMMMMMMMXXXOOXX=++:---.    ..-:++=XXOOOOOOOXXX
+X+XX+= =+XXXXWWWWWWWWWWWWWWWWWWWW===++= -                 - =+++++++= =
+             ####################
+             @@@@@@@@@@@@@@@@@@@@
 XXXXOOOOOOOOXXXXOOOOOMOOXXXOOXXOOOOXXXX==+:-       .-:--:+==XXXXXXXOOOO
+=  =+XXXXXX+= ==++++XXX+===++==+XX+=   --                 -- ==   =+XX+
 OOOOOOOOXXXOOOOOMMOXXXXOOXOOMOOXXXXXX===+::--..--.    .-::+===XXOOOOOOX
+XXXXXXX+= =++++XXXX====++=+XXX+====  ---                   --- =+++XX+=
 OOOXXXOOOOOOMOOXXXOOXOOMMOOXXXXXXXXXXX=++::::.       .-:::++=XXXXXXXXOO
+XX+= =+++++XXX+===++=+XXXX+===== ==== -                     -  ===  =++
 XXOOOOOMMOXXXOOXXOOMOOXXXXXXXOOOOXXXX==++:..     .--.  .-::+====XXXXOOO
+ =++++XXX+===++==+XXX+=======+XX+=   --                     ---- ===+XX
 OOMMOOXXXOOXOOMMOOXXOXXXOOOOOXXXXX====+::--..-:-       .-:+++==XXXOOXXX
++XXXX+===++=+XXXX+==+===+XXX+==== ----                       --  =++= =
 OXXXOOXOOMMOOXXOXXXXOMMOOOOXXXXXXXXX=++::::-        -:----::++===XXXXXX
++===++=++XXX+==+====XXXX+++==   ==  -                         ---  ====
 OXXOOMMOOXOOXXXOOMOOOOOXXXXOOOXXXXX==++:--..   .--.  ..  .-:++===XXXOOX
++==+XXXX+=++===+XXX++++== =+++==   --                         ---  =++=
 MMOOXXOXXXOOMMOOOOOXXXXOOOOOOXXX====++:--.-::-        .-:-::+++==XXXXXX
+XXX+==+===+XXXX++++=  =XX++++=  ----                           --    =
 XOOXXXOMMOOOOOXXXXOOOOOOOXXXXXXXX==+++++:-...     .-...--..-:+++====XXO
+=++===+XXX++++=  =+XX++++=       --                             ---- =+
 XOOMOOOOOOXXXOOOOOOOOXXXXXXXXXXXX==++:::-.   .-.. ..    .-:::+++==XXXXX
+=+XXXX++++= =+XXX++X+=   ======  --                             --    =
0                          SAILING BY MOONLIGHT
/*
//
