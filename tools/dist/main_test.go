package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"tipsim/internal/testenv"
)

func output(t *testing.T, dir string, env []string, name string, args ...string) string {
	t.Helper()
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = dir, env
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

// runsAlone runs the sample in an empty folder, with an empty environment.
func runsAlone(t *testing.T, tipsim string) {
	t.Helper()
	if listing := output(t, t.TempDir(), []string{}, tipsim, "run"); !strings.Contains(listing, "GREETINGS FROM THE ARPANET") {
		t.Errorf("the sample printed:\n%s", listing)
	}
}

func TestArchiveRunsTheSample(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has a tar archive")
	}
	tar, out, unpacked := testenv.Program(t, "tar"), t.TempDir(), t.TempDir()
	t.Chdir("../..")
	if err := release(out, "9.8.7", []platform{platform("linux_" + runtime.GOARCH)}); err != nil {
		t.Fatal(err)
	}
	name := "tipsim_9.8.7_linux_" + runtime.GOARCH + ".tar.gz"
	archive, _ := os.ReadFile(filepath.Join(out, name))
	if sums, _ := os.ReadFile(filepath.Join(out, "checksums.txt")); string(sums) != fmt.Sprintf("%x  %s\n", sha256.Sum256(archive), name) {
		t.Errorf("checksums.txt has %q", sums)
	}
	output(t, unpacked, nil, tar, "xzf", filepath.Join(out, name))
	for path, want := range map[string]string{
		"man/man1/tipsim.1": ".TH", "man/man1/tipsim-run.1": ".TP\n\\fB--via", "completions/tipsim.bash": "complete",
		"README.md": "tipsim", "docs/rje.md": "RFC 407", "LICENCES.txt": "Bigelow",
	} {
		if text, err := os.ReadFile(filepath.Join(unpacked, path)); !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %q: %v", path, want, err)
		}
	}
	tipsim := filepath.Join(unpacked, "tipsim")
	if got := output(t, unpacked, nil, tipsim, "--version"); got != "tipsim version 9.8.7\n" {
		t.Errorf("--version printed %q", got)
	}
	runsAlone(t, tipsim)
}

func TestGoInstallInAFreshCloneRunsTheSample(t *testing.T) {
	git := testenv.Program(t, "git")
	if _, err := os.Stat("../../.git"); err != nil {
		testenv.Missing(t, "this is not a git checkout")
	}
	clone, bin := filepath.Join(t.TempDir(), "clone"), t.TempDir()
	output(t, "../..", nil, git, "-c", "safe.directory=*", "clone", "--quiet", ".", clone)
	output(t, clone, append(os.Environ(), "GOBIN="+bin), "go", "install", program)
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	runsAlone(t, filepath.Join(bin, "tipsim"))
}
