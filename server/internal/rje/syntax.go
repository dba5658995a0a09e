package rje

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"tipsim/internal/fileid"
	"tipsim/internal/reply"
	"tipsim/internal/units"
	"tipsim/server/internal/jes"
	"tipsim/server/internal/spool"
)

func trim(s string) string { return strings.Trim(s, " \t") }

// cutWord returns the letters and digits that text starts with, in upper case,
// and the rest.
func cutWord(text string) (word, rest string) {
	text = trim(text)
	rest = strings.TrimLeftFunc(text, func(r rune) bool {
		return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
	})
	return strings.ToUpper(text[:len(text)-len(rest)]), trim(rest)
}

var jobPattern = regexp.MustCompile(`^(?i:job)?[ \t]*(\d{1,18})(?:[ \t,]+|$)`)

// cutJobID reads "123", "job 123" or "JOB123" from the start of text.
func cutJobID(text string) (reply.JobID, string, error) {
	m := jobPattern.FindStringSubmatch(text)
	switch {
	case text == "" || strings.EqualFold(text, "job"):
		return 0, "", reply.New(reply.Missing, "The job-id is missing")
	case m == nil:
		return 0, "", reply.New(reply.Syntax, "A job-id is a number, as in 123 or JOB 123")
	}
	id, _ := strconv.ParseUint(m[1], 10, 64) // 18 digits fit
	return reply.JobID(id), text[len(m[0]):], nil
}

var fileNames = map[string]reply.FileName{
	"": reply.Printer, "PRINTER": reply.Printer, "A": reply.Printer, "PUNCHER": reply.Puncher, "B": reply.Puncher,
}

func parseFileName(text string) (reply.FileName, error) {
	name, ok := fileNames[strings.ToUpper(trim(text))]
	if !ok {
		return "", reply.New(reply.Syntax, "A job's output files are printer (or A) and puncher (or B)")
	}
	return name, nil
}

// parseJobFile reads "job [file]".
func parseJobFile(text string) (reply.JobID, reply.FileName, error) {
	id, rest, err := cutJobID(text)
	if err != nil {
		return 0, "", err
	}
	name, err := parseFileName(rest)
	return id, name, err
}

func parseFileID(text string) (fileid.ID, error) {
	if text == "" {
		return fileid.ID{}, reply.New(reply.Missing, "The file-id is missing")
	}
	id, err := fileid.Parse(text)
	if err != nil {
		return id, reply.New(reply.Syntax, "Bad file-id: %v", err)
	}
	return id, nil
}

// A disposition is RFC 407's <disp>.
type disposition struct {
	action spool.Action
	to     fileid.ID
}

var (
	actionPattern = regexp.MustCompile(`^\([ \t]*(\w*)[ \t]*\)[ \t]*`)
	actions       = map[string]spool.Action{"H": spool.Hold, "S": spool.Save, "D": spool.Discard}
)

// parseAssignment reads "subject = disp".
func parseAssignment(text string) (subject string, d disposition, err error) {
	subject, text, ok := strings.Cut(text, "=")
	if !ok {
		return "", d, reply.New(reply.Syntax, `The "=" before the disposition is missing`)
	}
	subject, text, d.action = trim(subject), trim(text), spool.Transmit
	if m := actionPattern.FindStringSubmatch(text); m != nil {
		if d.action, ok = actions[strings.ToUpper(m[1])]; !ok {
			return "", d, reply.New(reply.Syntax, "A disposition is a file-id, (S) and a file-id, (H) or (D)")
		}
		text = text[len(m[0]):]
	}
	switch {
	case d.action == spool.Transmit || d.action == spool.Save:
		d.to, err = parseFileID(text)
	case text != "":
		err = reply.New(reply.BadCombination, "(H) and (D) send nothing, so they take no file-id")
	}
	return subject, d, err
}

// A target is RFC 407's <what>.
type target struct {
	id   reply.JobID
	name reply.FileName
	at   *fileid.ID // instead
}

// The count is taken only if a job-id or @ still follows it.
var countPattern = regexp.MustCompile(`(?i)^(?:([DOHX]?[0-9A-F]+)(?:[ \t]+|\b))??(?:(PAGES?)[ \t]*)?(@.*|(?:JOB)?[ \t]*\d+(?:[ \t,]+[A-Z]+)?)$`)

// parseControl reads "[count] [PAGES] what".
func parseControl(verb jes.Verb, text string) (c jes.Control, t target, err error) {
	c = jes.Control{Verb: verb, Count: 1}
	if m := countPattern.FindStringSubmatch(text); m != nil {
		if m[1] != "" {
			count, err := fileid.ParseInteger(m[1])
			if err != nil {
				return c, t, reply.New(reply.Syntax, "Bad count: %v", err)
			}
			c.Count = int64(count)
		}
		c.Pages, text = m[2] != "", trim(m[3])
	}
	if text, ok := strings.CutPrefix(text, "@"); ok {
		at, err := parseFileID(trim(text))
		return c, target{at: &at}, err
	}
	t.id, t.name, err = parseJobFile(text)
	return c, t, err
}

var alteredStates = map[string]reply.JobState{"HOLD": reply.JobHeld, "RELEASE": reply.JobQueued, "TERMINATE": reply.JobCompleted}

// parseAlteration reads ALTER's options.
func parseAlteration(text string) (a jes.Alteration, err error) {
	words := strings.Fields(strings.NewReplacer("=", " ", ",", " ").Replace(strings.ToUpper(text)))
	if len(words) == 0 {
		return a, reply.New(reply.Missing, "Say what to alter: PRIORITY, TIME, HOLD, RELEASE or TERMINATE")
	}
	for ; len(words) > 0; words = words[1:] {
		option := words[0]
		state, isState := alteredStates[option]
		switch {
		case isState && a.State != "":
			return a, reply.New(reply.BadCombination, "Give only one of HOLD, RELEASE and TERMINATE")
		case isState:
			a.State = state
			continue
		case option != "PRIORITY" && option != "PRTY" && option != "TIME":
			return a, reply.New(reply.NotImplemented, "This server alters only PRIORITY, TIME, HOLD, RELEASE and TERMINATE")
		case len(words) == 1:
			return a, reply.New(reply.Missing, "%s needs a value", option)
		}
		words = words[1:]
		n, notInteger := fileid.ParseInteger(words[0])
		if option != "TIME" {
			if notInteger != nil || n > jes.MaxPriority {
				return a, reply.New(reply.Syntax, "A priority is from 0 to %d", jes.MaxPriority)
			}
			a.Priority = new(int(n))
			continue
		}
		if a.TimeLimit = time.Duration(n) * time.Second; notInteger != nil {
			a.TimeLimit, _ = units.ParseDuration(words[0])
		}
		if a.TimeLimit == 0 {
			return a, reply.New(reply.Syntax, "A time limit is a number of seconds, or a time such as 2m")
		}
	}
	return a, nil
}
