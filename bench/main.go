// Bench measures a tipsim binary beside its yardsticks, checks its output, and
// says whether each target holds. docs/performance.md has the method.
//
//	go run ./bench [flags] [ROW...]
//
// It exits with 0 if every target holds, 1 if one does not or a row could not
// be measured, and 2 for bad usage.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"
	"time"
)

type row struct {
	name, title string
	measure     func(*trial)
}

const soakRow = "soak" // runs only when it is named

var rows = []row{
	{"cards", "a long deck, from reader to printer", measureCards},
	{"jobs", "ten-card jobs on one hot reader, to a printer", measureJobs},
	{"latency", "one ten-card job on an idle server", measureLatency},
	{"users", "many users logged on and submitting", measureUsers},
	{"held", "a spool full of held jobs", measureHeld},
	{"fortran", "FORTRAN jobs, compiled and run", measureFortran},
	{"convert", "an EBCDIC deck to text", measureConvert},
	{"pdf", "a listing to PDF", measurePDF},
	{soakRow, "readers and printers that drop at random", measureSoak},
}

type options struct {
	tipsim, dir string
	runs        int
	seed        uint64
	soak        time.Duration
	shrink      int // divides the work, for the harness's own test
	out         io.Writer
}

func main() {
	launchIfAsked()
	o := options{shrink: 1, out: os.Stdout}
	flag.StringVar(&o.tipsim, "tipsim", "bin/tipsim", "the `BINARY` to measure")
	flag.StringVar(&o.dir, "dir", "/var/tmp", "a `FOLDER` on the disk to measure, with 2 GB free")
	flag.IntVar(&o.runs, "runs", 5, "take the median of `N` runs where they are short")
	flag.Uint64Var(&o.seed, "seed", 1, "the `SEED` of pauses and drops")
	flag.DurationVar(&o.soak, "soak", 10*time.Minute, "the `LENGTH` of the soak")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "Usage: go run ./bench [flags] [ROW...]\n\nRows (by default all but %s):\n", soakRow)
		for _, r := range rows {
			fmt.Fprintf(os.Stderr, "  %-8s %s\n", r.name, r.title)
		}
		fmt.Fprintln(os.Stderr, "\nFlags:")
		flag.PrintDefaults()
	}
	flag.Parse()
	chosen, err := choose(flag.Args())
	if err == nil {
		err = o.complete()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	os.Exit(o.run(chosen))
}

func choose(names []string) (chosen []row, err error) {
	if len(names) == 0 {
		return slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.name == soakRow }), nil
	}
	for _, name := range names {
		i := slices.IndexFunc(rows, func(r row) bool { return r.name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is no row %q; -help lists them", name)
		}
		chosen = append(chosen, rows[i])
	}
	return chosen, nil
}

// complete checks the options, and makes their paths absolute.
func (o *options) complete() (err error) {
	if o.runs < 1 || o.soak <= 0 {
		return fmt.Errorf("-runs %d and -soak %v must be more than 0", o.runs, o.soak)
	}
	if o.tipsim, err = exec.LookPath(o.tipsim); err != nil {
		return err
	}
	if o.tipsim, err = filepath.Abs(o.tipsim); err != nil {
		return err
	}
	if o.dir, err = filepath.Abs(o.dir); err != nil {
		return err
	}
	return checkDisk(o.dir)
}

func (o options) run(chosen []row) (status int) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var missed, unmeasured []string
	for _, r := range chosen {
		fmt.Fprintf(o.out, "%s: %s\n", r.name, r.title)
		holds, err := o.try(ctx, r)
		if err != nil {
			fmt.Fprintln(o.out, "  NOT MEASURED:", err)
			unmeasured = append(unmeasured, r.name)
		}
		if !holds {
			missed = append(missed, r.name)
		}
		if fmt.Fprintln(o.out); ctx.Err() != nil {
			return 1
		}
	}
	if missed != nil {
		fmt.Fprintln(o.out, "A target does not hold in", missed)
	}
	if unmeasured != nil {
		fmt.Fprintln(o.out, "Not all could be measured in", unmeasured)
	}
	if missed != nil || unmeasured != nil {
		return 1
	}
	fmt.Fprintln(o.out, "Every target holds.")
	return 0
}
