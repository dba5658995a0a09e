//go:build linux

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"tipsim/internal/testenv"
)

func TestMain(m *testing.M) {
	launchIfAsked()
	os.Exit(m.Run())
}

// Every row runs, on a hundredth of its work, and finds the output right.
// Whether a target holds means nothing at that size.
func TestEveryRowCanBeMeasured(t *testing.T) {
	tipsim := filepath.Join(t.TempDir(), "tipsim")
	if out, err := exec.Command("go", "build", "-o", tipsim, "tipsim/cmd/tipsim").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for _, r := range rows {
		t.Run(r.name, func(t *testing.T) {
			t.Parallel()
			o := options{tipsim: tipsim, dir: t.TempDir(), runs: 1, soak: time.Second, shrink: 100, out: t.Output()}
			if _, err := o.try(t.Context(), r); err != nil && strings.HasSuffix(err.Error(), "is not installed") {
				testenv.Missing(t, err.Error())
			} else if err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestAMissedTargetOrAMissingProgramFailsTheRun(t *testing.T) {
	for want, c := range map[string]struct {
		measure func(*trial)
		status  int
	}{
		"2 x dd (1 ms)":           {func(t *trial) { t.compare("", ms(2*time.Millisecond), "dd", ms(time.Millisecond), atMost, 2) }, 0},
		"DOES NOT HOLD":           {func(t *trial) { t.expect("", count(1), atLeast, 2) }, 1},
		"absent is not installed": {func(t *trial) { testenv.Program(t, "absent") }, 1},
		"does not end with its":   {func(t *trial) { t.checkListing([]byte("JOB 1  J1  USER a  TIPSIM JOB LOG\n"), tenCardJob) }, 1},
	} {
		var out strings.Builder
		status := options{dir: t.TempDir(), out: &out}.run([]row{{measure: c.measure}})
		if status != c.status || !strings.Contains(out.String(), want) {
			t.Errorf("status %d, want %d and %q in:\n%s", status, c.status, want, &out)
		}
	}
}
