package main

import (
	"bytes"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"sync/atomic"
	"time"

	"tipsim/internal/testenv"
)

// program is a student's exercise. Each has its own number, so that no two
// compile alike.
const program = `      DIMENSION A(100)
      N = %d
      DO 10 I = 1, 100
   10 A(I) = SQRT(FLOAT(I*N))
      SUM = 0.
      DO 20 I = 1, 100
   20 SUM = SUM + A(I)**2
      M = SUM/50. + .5
      WRITE(6,30) N, M
   30 FORMAT(8H PROGRAM, I4, 6H GIVES, I8)
      STOP
      END
`

func answer(n int) []byte { return fmt.Appendf(nil, "PROGRAM%4d GIVES%8d", n, 101*n) }

func fortranDeck(jobs int) (deck []byte) {
	for n := 1; n <= jobs; n++ {
		deck = fmt.Appendf(deck, "//F%d JOB CLASS=A\n// EXEC FORTGCLG\n//FORT.SYSIN DD *\n"+program+"//\n", n, n)
	}
	return deck
}

func measureFortran(t *trial) {
	c := t.findCompiler()
	one := race(t.scaled(4*t.runs+1), func() cost { return c.directly(1) }, func() cost { return t.runFortran(1) })
	t.compare("one job", ms(one[1].time), "gfortran directly", ms(one[0].time), atMost, 1.5)
	n := t.scaled(300)
	many := race(1, func() cost { return c.directly(n) }, func() cost { return t.runFortran(n) })
	t.compare(fmt.Sprint(n, " jobs at once"), ms(many[1].time), "gfortran on all cores", ms(many[0].time), atMost, 1.3)
}

func (t *trial) runFortran(jobs int) cost {
	dir := t.TempDir()
	c := t.execute(dir, t.tipsim, "run", t.write(dir, "deck.txt", fortranDeck(jobs)))
	listing := t.read(dir, "stdout")
	for n := 1; n <= jobs; n++ {
		t.checkAnswer(listing, n)
	}
	return c
}

func (t *trial) checkAnswer(output []byte, n int) {
	if !bytes.Contains(output, answer(n)) {
		t.Fatalf("no line says %q in:\n%.3000s", answer(n), output)
	}
}

type compiler struct {
	*trial
	path  string
	flags []string
}

// tellFlags stands in for the compiler, and puts its arguments in the listing.
const tellFlags = "#!/bin/sh\nfor a; do echo \"<$a>\" >&2; done; exit 1\n"

var toldFlag = regexp.MustCompile(`<(-\S+)>`)

// findCompiler learns from the binary itself which flags it gives gfortran.
func (t *trial) findCompiler() compiler {
	c, dir := compiler{trial: t, path: testenv.Program(t, "gfortran")}, t.TempDir()
	cmd := t.command(dir, t.tipsim, "run", t.write(dir, "deck.txt", fortranDeck(1)))
	cmd.Env = append(cmd.Env, "TIPSIM_SERVER_BATCH_FORTRAN="+t.write(dir, "compiler", []byte(tellFlags)))
	listing, _ := cmd.CombinedOutput() // the job fails
	for _, m := range toldFlag.FindAllSubmatch(listing, -1) {
		if flag := string(m[1]); flag != "-o" {
			c.flags = append(c.flags, flag)
		}
	}
	if c.flags == nil {
		t.Fatalf("cannot learn the compiler's flags from:\n%s", listing)
	}
	return c
}

// directly compiles and runs programs, one at a time on each core.
func (c compiler) directly(programs int) cost {
	dir := c.TempDir()
	for n := 1; n <= programs; n++ {
		c.write(dir, fmt.Sprintf("p%d.f", n), fmt.Appendf(nil, program, n))
	}
	syncDisks()
	var taken atomic.Int64
	start := time.Now()
	c.each(runtime.NumCPU(), func(int) {
		for n := int(taken.Add(1)); n <= programs; n = int(taken.Add(1)) {
			name := fmt.Sprint("./p", n)
			args := append([]string{"-o", name, name + ".f"}, c.flags...)
			if said, err := c.command(dir, c.path, args...).CombinedOutput(); err != nil {
				c.Fatalf("gfortran %s: %v: %s", strings.Join(args, " "), err, said)
			}
			output, err := c.command(dir, name).Output()
			c.check(err)
			c.checkAnswer(output, n)
		}
	})
	return cost{time: time.Since(start)}
}
