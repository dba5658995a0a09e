package main

import (
	"bytes"
	"fmt"
	"regexp"
	"runtime"
	"slices"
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
	tuned := t.findCompiler()
	plain := tuned.without("-pipe", "-fuse-ld=gold") // they change only how long it takes
	measure := func(work string, runs, jobs int, target float64) {
		costs := race(runs,
			func() cost { return t.runFortran(jobs) },
			func() cost { return plain.directly(jobs) },
			func() cost { return tuned.directly(jobs) })
		t.compare(work, ms(costs[0].time), "gfortran directly", ms(costs[1].time), atMost, target)
		t.noteBeside(work, ms(costs[0].time), "gfortran with -pipe and gold", ms(costs[2].time))
	}
	measure("one job", t.scaled(4*t.runs+1), 1, 1.5)
	n := t.scaled(300)
	measure(fmt.Sprint(n, " jobs at once"), 1, n, 1.3)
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

func (c compiler) without(flags ...string) compiler {
	c.flags = slices.DeleteFunc(slices.Clone(c.flags), func(flag string) bool { return slices.Contains(flags, flag) })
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
