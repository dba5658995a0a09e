package safefile

import (
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyCommitReplacesTheFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "deck")
	if err := Write(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"old", "new"} {
		f, err := Create(path, 0o666)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := f.WriteString("new"); err != nil {
			t.Fatal(err)
		}
		if want == "new" {
			if err := f.Commit(); err != nil {
				t.Fatal(err)
			}
		}
		f.Discard()
		got, _ := os.ReadFile(path)
		entries, _ := os.ReadDir(dir)
		info, _ := os.Stat(path)
		if string(got) != want || len(entries) != 1 || info.Mode().Perm() != 0o600 {
			t.Errorf("got %q, mode %v, among %d files; want %q alone", got, info.Mode(), len(entries), want)
		}
	}
}
