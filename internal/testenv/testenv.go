// Package testenv finds the outside programs that tests compare tipsim with.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Program returns the path of an installed program, or calls Missing.
func Program(t testing.TB, name string) string {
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
func Missing(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("TIPSIM_TEST_STRICT") != "" {
		t.Fatal(why)
	}
	t.Skip(why)
}
