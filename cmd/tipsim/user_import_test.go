package main

import (
	"encoding/csv"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"tipsim/server"
)

func TestUserImport(t *testing.T) { runScripts(t, "roster") }

func TestAnImportedPasswordIsPrivateAndLogsOn(t *testing.T) {
	dir := t.TempDir()
	cmd := exec.Command("tipsim", "user", "import", "-", "--dir", dir)
	cmd.Dir, cmd.Stdin = dir, strings.NewReader("name\nLoïc Pouzin\n")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	path := filepath.Join(dir, "passwords.csv")
	if info, err := os.Stat(path); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Fatalf("the sheet is %v, %v", info, err)
	}
	data, _ := os.ReadFile(path)
	rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	if err != nil || len(rows) != 2 || rows[0][0] != "\uFEFFuser" {
		t.Fatalf("the sheet holds %q, %v", rows, err)
	}
	accounts, err := server.OpenAccounts(dir)
	if err != nil {
		t.Fatal(err)
	}
	account, err := accounts.LogOn(t.Context(), netip.IPv6Loopback(), rows[1][0], rows[1][1])
	if err != nil || account != (server.Account{Name: "loic.pouzin", FullName: "Loïc Pouzin"}) {
		t.Errorf("logged on as %+v, %v", account, err)
	}
}
