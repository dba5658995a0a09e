package terminal

import (
	"errors"
	"strconv"
	"strings"

	"tipsim/internal/hosts"
)

// An order is a command as it was typed.
type order struct {
	*command
	port int // zero for the terminal's own
	arg  string
}

var errUnknown = errors.New("@HELP lists the commands")

// parse reads what follows the @. Only the first letter of each word counts.
// Where two commands fit, the one with more words is meant, so that @I L
// inserts linefeeds and @I 27 is an intercept.
func parse(text string) (o order, err error) {
	if len(text) > maxCommand {
		return o, errUnknown
	}
	text = strings.TrimSpace(text)
	rest := strings.TrimLeft(text, "0123456789")
	if digits := text[:len(text)-len(rest)]; digits != "" {
		n, err := strconv.ParseUint(digits, 8, 8)
		if err != nil || n < 1 || n > hosts.MaxTIPPort {
			return o, errors.New("a port is octal, from 1 to 77")
		}
		o.port = int(n)
	}
	typed, best := strings.Fields(rest), 0
	for i := range commands {
		if n := commands[i].match(typed); n > best {
			o.command, o.arg, best = &commands[i], strings.Join(typed[n:], ""), n
		}
	}
	if o.command == nil {
		return o, errUnknown
	}
	return o, nil
}

// match returns the number of words in c's name if typed is that command, or 0.
func (c *command) match(typed []string) int {
	words := strings.Fields(c.name)
	args := len(typed) - len(words)
	needsArg := c.arg != "" && !strings.HasPrefix(c.arg, "[")
	if args < 0 || args > 1 || args == 0 && needsArg || args == 1 && c.arg == "" {
		return 0
	}
	for i, word := range words {
		if !strings.EqualFold(word[:1], typed[i][:1]) {
			return 0
		}
	}
	return len(words)
}
