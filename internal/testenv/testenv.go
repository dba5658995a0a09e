// Package testenv finds what tests need of the machine: the outside programs
// that they compare tipsim with, and ports.
package testenv

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
)

// T is the part of testing.TB that helpers may use if they are to serve the
// benchmark program too.
type T interface {
	Helper()
	Context() context.Context
	TempDir() string
	Cleanup(func())
	Fatal(args ...any)
	Fatalf(format string, args ...any)
	Skip(args ...any)
}

// Program returns the path of an installed program, or calls Missing.
func Program(t T, name string) string {
	t.Helper()
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, name+" is not installed")
	return ""
}

// Missing skips a test that this machine cannot run. Where every peer should
// be present, TIPSIM_TEST_STRICT is set and the test fails instead.
func Missing(t T, why string) {
	t.Helper()
	if os.Getenv("TIPSIM_TEST_STRICT") != "" {
		t.Fatal(why)
	}
	t.Skip(why)
}
