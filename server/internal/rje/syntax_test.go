package rje

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"tipsim/internal/fileid"
	"tipsim/internal/reply"
	"tipsim/server/internal/jes"
	"tipsim/server/internal/spool"
)

// Each is "count pages job file at", or the code of the refusal.
var controls = map[string]string{
	"123":                   "1 false 123 printer <nil>",
	"job 123 puncher":       "1 false 123 puncher <nil>",
	"JOB123,b":              "1 false 123 puncher <nil>",
	"5 123":                 "5 false 123 printer <nil>",
	"123 A":                 "1 false 123 printer <nil>",
	"H1A job 7 printer":     "26 false 7 printer <nil>",
	"2 pages 123":           "2 true 123 printer <nil>",
	"PAGE 9":                "1 true 9 printer <nil>",
	"o10@H70002":            "8 false 0  H70002",
	"3 PAGES @ HOSTB/a 1 b": "3 true 0  HOSTB/a 1 b",
	"job":                   "502",
	"@":                     "502",
	"5 123 tape":            "501",
	"O9 123":                "501",
	"1 2 3":                 "501",
	"-1 123":                "501",
}

func TestParseControl(t *testing.T) {
	for text, want := range controls {
		c, to, err := parseControl(jes.Back, text)
		got := fmt.Sprintf("%d %v %d %s %v", c.Count, c.Pages, to.id, to.name, to.at)
		if refusal, ok := errors.AsType[reply.Reply](err); ok {
			got = refusal.Code.String()
		}
		if got != want {
			t.Errorf("BACK %s: got %q, want %q", text, got, want)
		}
	}
}

// Whatever is typed, each parser gives a sound value or a refusal of one line.
func FuzzCommand(f *testing.F) {
	for text := range controls {
		f.Add("SKIP " + text)
	}
	for _, text := range []string{"OUT puncher = (S)HOSTB:NE/my.savepunch", "change job 1 b=(d)", "ALTER 1 priority=3,time 2m hold", "PASS=x"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		check := func(sound bool, err error) {
			t.Helper()
			refusal, isReply := errors.AsType[reply.Reply](err)
			if err == nil && !sound || err != nil && (!isReply || refusal.Code/100 != 5 || strings.Count(string(refusal.Bytes()), "\n") != 1) {
				t.Errorf("%q: sound is %v, with %v", text, sound, err)
			}
		}
		cmd, args, err := parseCommand(text)
		check(cmd.run != nil && strings.Contains(text, args), err)
		c, to, err := parseControl(jes.Skip, args)
		check(c.Count >= 0 && (to.at != nil) == (to.name == ""), err)
		_, d, err := parseAssignment(args)
		check(d.action == spool.Transmit || d.action == spool.Save || d.to == fileid.ID{}, err)
		_, options, _ := cutJobID(args)
		a, err := parseAlteration(options)
		check(a != jes.Alteration{} && a.TimeLimit >= 0 && (a.Priority == nil || *a.Priority <= jes.MaxPriority), err)
	})
}
