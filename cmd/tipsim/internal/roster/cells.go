package roster

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"tipsim/internal/units"
)

const maxFullName = 200

// userName makes a user name of the cell chosen to give it.
func (h *header) userName(cell, name string) (string, error) {
	switch {
	case cell == "":
		return "", fmt.Errorf("column %q is empty", h.cells[h.columns[h.userBy]])
	case slices.Contains([]string{"total", "totals", "sum", "count"}, strings.ToLower(cell)):
		return "", fmt.Errorf("%q looks like a summary and not a person; delete the row", cell)
	case h.userBy == email:
		local, _, _ := strings.Cut(cell, "@")
		return local, nil
	case h.userBy >= fullName:
		return nameToUser(name), nil
	}
	return cell, nil
}

// unaccented spells the letters that are not a plain one with an accent.
var unaccented = strings.NewReplacer("ß", "ss", "æ", "ae", "œ", "oe", "ø", "o", "ł", "l", "đ", "d", "ð", "d", "þ", "th", "ı", "i")

// nameToUser turns "Pouzin, Loïc" into "loic.pouzin".
func nameToUser(name string) string {
	if last, first, ok := strings.Cut(name, ","); ok {
		name = first + " " + last
	}
	name = strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Mn, r), r == '\'', r == '’', r == '"':
			return -1
		case r == '.', r == ',':
			return ' '
		}
		return r
	}, norm.NFD.String(strings.ToLower(name)))
	return strings.Join(strings.Fields(unaccented.Replace(name)), ".")
}

// set gives p the value of a cell that is not empty.
func (h *header) set(p *Person, f field, text string) (err error) {
	switch f {
	case operator:
		p.Operator, err = yesOrNo(text)
	case jobs:
		var n int64
		n, err = h.wholeNumber(text, 32)
		p.Jobs = int(n)
	case lines:
		p.Lines, err = h.wholeNumber(text, 64)
	case cpuTime:
		p.Time, err = h.duration(text)
	case storage:
		if text, err = h.withUnit(storage, text, "50 MB"); err == nil {
			err = p.Storage.UnmarshalText([]byte(text))
		}
		if err == nil && p.Storage == 0 {
			err = errZero
		}
	}
	return err
}

// errZero keeps a limit that was meant as "none allowed" from lifting it.
var errZero = errors.New("a limit must be above 0; leave the cell empty for the site's limit")

func yesOrNo(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "yes", "y", "true", "x", "1":
		return true, nil
	case "no", "n", "false", "-", "0":
		return false, nil
	}
	return false, fmt.Errorf("%.40q is neither yes nor no", text)
}

var (
	wholePattern   = regexp.MustCompile(`^(\d+|\d{1,3}(?:[ '’]\d{3})+)(?:[.,]00?)?$`)
	commasPattern  = regexp.MustCompile(`^(\d{1,3}(?:,\d{3})+)(?:\.00?)?$`)
	periodsPattern = regexp.MustCompile(`^(\d{1,3}(?:\.\d{3})+)(?:,00?)?$`)
	nonDigits      = regexp.MustCompile(`\D`)
	clockPattern   = regexp.MustCompile(`^(\d+):([0-5]\d):([0-5]\d)$`)
	// Its class of letters would slow the start of every command.
	amountPattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(\d+(?:[.,]\d\d?)?) ?(\pL*)$`) })
)

// wholeNumber reads a count. Spreadsheets separate cells with semicolons where
// a comma is the decimal mark, which settles what "1,000" and "1.000" mean.
func (h *header) wholeNumber(text string, bits int) (int64, error) {
	grouped := commasPattern
	if h.separator == ';' {
		grouped = periodsPattern
	}
	for _, pattern := range []*regexp.Regexp{wholePattern, grouped} {
		if m := pattern.FindStringSubmatch(text); m != nil {
			n, err := strconv.ParseInt(nonDigits.ReplaceAllString(m[1], ""), 10, bits)
			switch {
			case err != nil:
				return 0, fmt.Errorf("%.40q is too large", text)
			case n == 0:
				return 0, errZero
			}
			return n, nil
		}
	}
	return 0, fmt.Errorf("%.40q is not a whole number; write it with digits only", text)
}

var unitNames = map[string]string{
	"sec": "s", "secs": "s", "second": "s", "seconds": "s",
	"min": "m", "mins": "m", "minute": "m", "minutes": "m", "hour": "h", "hours": "h",
}

// withUnit returns an amount with its own unit, or else its heading's.
func (h *header) withUnit(f field, text, example string) (string, error) {
	m := amountPattern().FindStringSubmatch(text)
	if m == nil {
		return "", fmt.Errorf("%.40q is not a number and a unit, as in %s", text, example)
	}
	unit := strings.ToLower(m[2])
	if unit == "" {
		unit = strings.ToLower(h.unit(f))
	}
	if unit == "" {
		return "", fmt.Errorf("%.40q needs a unit, as in %s", text, example)
	}
	if short, ok := unitNames[unit]; ok && f == cpuTime {
		unit = short
	}
	return strings.Replace(m[1], ",", ".", 1) + unit, nil
}

func (h *header) duration(text string) (d time.Duration, err error) {
	if clockPattern.MatchString(text) {
		text = clockPattern.ReplaceAllString(text, "${1}h${2}m${3}s")
	} else if text, err = h.withUnit(cpuTime, text, "30s, 2 min or 0:02:00"); err != nil {
		return 0, err
	}
	if d, err = units.ParseDuration(text); err == nil && d == 0 {
		err = errZero
	}
	return d, err
}
