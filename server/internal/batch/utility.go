package batch

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"tipsim/server/internal/batch/jcl"
)

// utility makes a program of a built-in one. Its messages are too few to be
// worth a page, so they go in the log, and also to its message DD if that is a
// data set.
func utility(body func(*step) error, messages string) program {
	return func(s *step) (int, error) {
		err := body(s)
		if dd := s.DD(messages); err != nil || dd == nil || dd.Parts[0].Kind != jcl.DataSet {
			return 0, err
		}
		out, err := s.create(messages, format{})
		if err != nil {
			return 0, err
		}
		for _, note := range s.notes {
			err = cmp.Or(err, out.WriteRecord(appendText([]byte{singleSpace}, note, s.config.CodePage)))
		}
		return 0, finish(out, err)
	}
}

// controls reads a utility's control statements from SYSIN, if there is one,
// and gives each to obey. Cards that had no DD statement are not an error.
func (s *step) controls(code int, operations []string, obey func(operation string, operands jcl.Params) error) error {
	dd := s.DD("SYSIN")
	if dd == nil || dd.Parts[0].Kind == jcl.Dummy && len(dd.Parts) == 1 {
		return nil
	}
	cards, err := s.readCards("SYSIN", dd.Parts...)
	if err != nil {
		return err
	}
	for i := range cards {
		cards[i] = s.text(cards[i])
	}
	for n := 0; n < len(cards); {
		first := n
		var operation, field string
		if operation, field, n = controlStatement(cards, n, operations); operation == "" {
			continue
		}
		if operation == "END" {
			break
		}
		operands, err := jcl.Split(field)
		switch known := slices.Contains(operations, operation); {
		case !known && dd.Parts[0].Generated:
			continue
		case !known:
			err = fmt.Errorf("%s takes only the statements %s", s.Program, strings.Join(operations, ", "))
		case err == nil:
			err = obey(operation, operands)
		}
		if err != nil {
			s.say("%s", cards[first])
			return failf(code, "SYSIN card %d: %v.", first+1, err)
		}
	}
	return nil
}

// controlStatement joins the statement that starts at cards[n], and returns
// where the next one does. A comment has no operation.
func controlStatement(cards []string, n int, operations []string) (operation, operands string, next int) {
	const columns = 71
	field := func(n int) (text string, marked bool) {
		card := []rune(cards[n])
		return string(card[:min(len(card), columns)]), len(card) > columns && card[columns] != ' '
	}
	text, marked := field(n)
	words := strings.Fields(strings.ToUpper(text))
	if len(words) == 0 || text[0] == '*' || words[0] == "/*" {
		return "", "", n + 1
	}
	if text[0] != ' ' && len(words) > 1 && !slices.Contains(operations, words[0]) {
		_, text, _ = strings.Cut(text, " ") // a label
	}
	operation, text, _ = strings.Cut(strings.TrimLeft(text, " "), " ")
	for quoted := false; ; text, marked = field(n) {
		if !quoted {
			text = strings.TrimLeft(text, " ")
		} else if len(text) > 15 {
			text = text[15:]
		}
		var more string
		more, quoted = jcl.OperandField(text, quoted)
		operands += more
		if n++; n == len(cards) || len(operands) > maxLRECL || !strings.HasSuffix(operands, ",") && (!marked || more == "" || len(more) < len(text)) {
			return strings.ToUpper(operation), operands, n
		}
	}
}
