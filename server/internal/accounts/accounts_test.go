package accounts

import (
	"errors"
	"net/netip"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

var here, there = netip.MustParseAddr("127.0.0.1"), netip.MustParseAddr("127.0.0.2")

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestChangesReachARunningServer(t *testing.T) {
	dir := t.TempDir()
	running, err := Open(dir)
	must(t, err)
	if a, err := running.LogOn(t.Context(), here, "Anyone", ""); err != nil || a.Name != "anyone" {
		t.Errorf("with no accounts: got %+v, %v", a, err)
	}
	tool, _ := Open(dir)
	must(t, tool.Add(Applicant{Account{Name: "Ann", Operator: true}, "first"}))
	if a, err := running.LogOn(t.Context(), here, "ANN", "first"); err != nil || !a.Operator {
		t.Errorf("after Add: got %+v, %v", a, err)
	}
	must(t, tool.SetPassword("ann", "second"))
	if _, err := running.LogOn(t.Context(), here, "ann", "first"); !errors.Is(err, ErrDenied) {
		t.Errorf("the old password: got %v", err)
	}
	if data, _ := os.ReadFile(tool.path); strings.Contains(string(data), "second") {
		t.Error("the file holds the password")
	}
	running.Require()
	must(t, tool.Remove("ann"))
	if _, ok := running.Lookup("ann"); ok {
		t.Error("removing the last account opened the site")
	}
}

func TestAddIsAllOrNothing(t *testing.T) {
	s, _ := Open(t.TempDir())
	good := Applicant{Account{Name: "ann"}, "pw"}
	for _, bad := range []Applicant{good, {Account{Name: "../x"}, "pw"}, {Account{Name: "bob"}, "two words"}} {
		if err := s.Add(good, bad); err == nil || s.Required() {
			t.Errorf("%+v: got %v, and Required %v", bad, err, s.Required())
		}
	}
}

func TestNewerFormatIsRefusedUntouched(t *testing.T) {
	dir := t.TempDir()
	s, _ := Open(dir)
	const newer = `{"version": 2, "accounts": {}}`
	must(t, os.WriteFile(s.path, []byte(newer), 0o600))
	_, openErr := Open(dir)
	for _, err := range []error{openErr, s.Remove("ann")} {
		if err == nil || !strings.Contains(err.Error(), "newer tipsim") {
			t.Errorf("got %v", err)
		}
	}
	if data, _ := os.ReadFile(s.path); string(data) != newer || !s.Required() {
		t.Errorf("the file holds %s, and Required is %v", data, s.Required())
	}
}

func TestFailuresSlowOnlyTheGuesser(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := Open(t.TempDir())
		must(t, s.Add(Applicant{Account{Name: "ann"}, "pw"}, Applicant{Account{Name: "bob"}, "pw"}))
		for i, c := range []struct {
			from           netip.Addr
			user, password string
			want           time.Duration
		}{
			{there, "ann", "x", 0},
			{there, "ann", "x", 0},
			{there, "eve", "x", firstDelay},
			{there, "ann", "x", firstDelay},
			{there, "bob", "pw", 0},
			{here, "ann", "pw", 0},
			{there, "ann", "pw", 2 * firstDelay},
		} {
			start := time.Now()
			_, err := s.LogOn(t.Context(), c.from, c.user, c.password)
			if took := time.Since(start); took != c.want || (err == nil) != (c.password == "pw") {
				t.Errorf("try %d took %v, want %v: %v", i+1, took, c.want, err)
			}
		}
	})
}
