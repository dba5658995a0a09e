package batch

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/source"
)

// An object deck or load module is the source of a program that compiled, with
// the members that it copies. Each has a card in front:
//
//	*TIPSIM OBJECT version language cards
//	*TIPSIM OBJECT version MEMBER cards name
//
// Such a deck can be punched, kept and run on any machine, and nothing in a
// catalog is ever run as machine code. Within a job it is not compiled again.
const (
	objectMark    = "*TIPSIM OBJECT "
	objectVersion = "1"
	memberKind    = "MEMBER"

	maxSourceCards = 200_000
	maxMembers     = 100
)

// A module is what one compile step makes.
type module struct {
	language language
	cards    []string
	members  []member
}

type member struct {
	name  string
	cards []string
}

// member returns the cards of a member that m copies, or nil.
func (m module) member(name string) []string {
	for _, copied := range m.members {
		if copied.name == name {
			return copied.cards
		}
	}
	return nil
}

func (m module) equal(other module) bool {
	return m.language == other.language && slices.Equal(m.cards, other.cards) &&
		slices.EqualFunc(m.members, other.members, func(a, b member) bool { return a.name == b.name && slices.Equal(a.cards, b.cards) })
}

// readCards returns the records of some data sets as cards for a compiler.
func (s *step) readCards(name string, parts ...jcl.Part) (cards []string, err error) {
	in, err := s.openParts(name, parts...)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	err = each(in, func(rec []byte) error {
		if s.cardsRead++; s.cardsRead > maxSourceCards {
			return failf(codeFatal, "%s: a step may read at most %d cards of source or control statements.", name, maxSourceCards)
		}
		cards = append(cards, s.card(rec))
		return nil
	})
	return cards, err
}

// card returns a record in Latin-1, with control characters but the tab as blanks.
func (s *step) card(rec []byte) string {
	card := translate(nil, ebcdic.TrimBlanks(rec[:min(len(rec), record.CardColumns)]), &s.code.toHost)
	for i, c := range card {
		if c < ' ' && c != '\t' || c == 0xA0 { // a no-break space, from a web page
			card[i] = ' '
		}
	}
	return string(card)
}

func (s *step) writeModules(name string, part *jcl.Part, modules ...module) error {
	out, err := s.createPart(name, part, format{Format: cardFormat})
	if err != nil {
		return err
	}
	var buf []byte
	put := func(kind, name string, cards []string) {
		header := fmt.Sprintf("%s%s %s %d %s", objectMark, objectVersion, kind, len(cards), name)
		for _, card := range append([]string{header}, cards...) {
			if buf = translate(buf[:0], []byte(card), &s.code.toEBCDIC); err == nil {
				err = out.WriteRecord(buf)
			}
		}
	}
	for _, m := range modules {
		put(m.language.String(), "", m.cards)
		for _, copied := range m.members {
			put(memberKind, copied.name, copied.cards)
		}
	}
	return finish(out, err)
}

// readModules reads object decks. It returns the cards between them as well,
// which are the linkage editor's control statements.
func (s *step) readModules(name string, parts ...jcl.Part) (modules []module, controls []string, err error) {
	cards, err := s.readCards(name, parts...)
	for err == nil && len(cards) > 0 {
		card := cards[0]
		cards = cards[1:]
		header, ok := strings.CutPrefix(card, objectMark)
		if !ok {
			if kind := source.Columns(card, 1, 4); kind == " ESD" || kind == " TXT" {
				return nil, nil, failf(codeSevere, "%s holds System/360 machine code, which cannot be run here.", name)
			}
			controls = append(controls, card)
			continue
		}
		words := append(strings.Fields(header), "", "", "", "")
		count, fault := strconv.Atoi(words[2])
		switch lang := languages[words[1]]; {
		case words[0] != objectVersion:
			err = failf(codeSevere, "%s holds an object deck from a newer tipsim.", name)
		case fault != nil || count < 0 || count > len(cards):
			err = failf(codeSevere, "%s holds an object deck with cards missing.", name)
		case lang != nil:
			modules, cards = append(modules, module{language: lang, cards: cards[:count]}), cards[count:]
		case words[1] == memberKind && modules != nil && jcl.IsName(source.Upper(words[3])):
			last := &modules[len(modules)-1]
			last.members, cards = append(last.members, member{words[3], cards[:count]}), cards[count:]
		default:
			err = failf(codeSevere, "%s holds a damaged object deck.", name)
		}
	}
	return modules, controls, err
}

// findMember looks for a member in the libraries of some DD statements.
func (s *step) findMember(name string, dds ...*jcl.DD) (jcl.Part, bool) {
	for _, dd := range dds {
		for _, part := range cmp.Or(dd, &jcl.DD{}).Parts {
			if part.Member = source.Upper(name); part.Kind == jcl.DataSet && jcl.IsName(part.Member) && s.hasData(&part) {
				return part, true
			}
		}
	}
	return jcl.Part{}, false
}

// addMembers fetches from SYSLIB what a module copies, and what that copies.
// The compiler reports any that is not there.
func (s *step) addMembers(m *module) error {
	if s.DD("SYSLIB") == nil {
		return nil
	}
	for wanted := m.language.copies(m.cards); len(wanted) > 0; wanted = wanted[1:] {
		name := wanted[0]
		part, found := s.findMember(name, s.DD("SYSLIB"))
		if !found || slices.ContainsFunc(m.members, func(have member) bool { return have.name == name }) {
			continue
		}
		cards, err := s.readCards("SYSLIB", part)
		if err != nil {
			return err
		}
		m.members, wanted = append(m.members, member{name, cards}), append(wanted, m.language.copies(cards)...)
	}
	return nil
}
