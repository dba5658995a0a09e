package main

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestUserImport(t *testing.T) { runScripts(t, "roster") }

func TestAnImportedPasswordIsPrivateAndLogsOn(t *testing.T) {
	s := newSite(t, "")
	cmd := s.command("user", "import", "-")
	cmd.Stdin = strings.NewReader("name\nLoïc Pouzin\n")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	path := filepath.Join(s.home, "passwords.csv")
	if info, err := os.Stat(path); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Fatalf("the sheet is %v, %v", info, err)
	}
	data, _ := os.ReadFile(path)
	rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	if err != nil || len(rows) != 2 || rows[0][0] != "\uFEFFuser" {
		t.Fatalf("the sheet holds %q, %v", rows, err)
	}
	s.start()
	s.logOn(t, rows[1][0], rows[1][1])
	users, _ := s.expect(0, "", "user", "list")
	wantIn(t, users, "loic.pouzin ", "Loïc Pouzin")
}
