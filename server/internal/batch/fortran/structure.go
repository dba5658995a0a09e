package fortran

import (
	"fmt"
	"strconv"
	"strings"

	"tipsim/server/internal/batch/source"
)

var (
	blockPattern   = source.Pattern(`^(EXECUTE|REMOTEBLOCK)(` + name + `)$`)
	selectPattern  = source.Pattern(`^DOCASE(` + name + `)$`)
	controlPattern = source.Pattern(`^READ(?:\(|(\*|\d+),)`)
)

// structure rewrites the structured statements of WATFIV-S.
type structure struct {
	used   map[int]bool // labels
	next   int          // the last label made up
	cases  []int        // for each open DO CASE, the number of its last CASE
	blocks map[string]int
	block  int // the entry label of the open REMOTE BLOCK
	atEnd  map[*statement]bool
	// The statement before this one, and this one, is a DO CASE.
	afterDoCase, isDoCase bool
}

func (t *structure) prepare(statements []*statement) {
	t.used, t.next, t.blocks, t.atEnd = map[int]bool{}, 100000, map[string]int{}, map[*statement]bool{}
	for i, s := range statements {
		label, _ := strconv.Atoi(strings.ReplaceAll(s.label, " ", ""))
		t.used[label] = true
		if i > 0 && s.code == "ATENDDO" {
			t.atEnd[statements[i-1]] = true
		}
	}
}

func (t *structure) newLabel() int {
	t.next--
	for t.next > 1 && t.used[t.next] {
		t.next--
	}
	return t.next
}

// structured returns the lines of a statement, if they are not its own cards.
func (t *structure) structured(s *statement) (lines []string, changed bool) {
	var after []string
	t.afterDoCase, t.isDoCase = t.isDoCase, false
	switch code := s.code; {
	case s.assigns():
	case strings.HasPrefix(code, "WHILE(") && code[closing(code, len("WHILE")):] == "DO":
		s.apply(edit{0, 0, "DO "}, edit{len(code) - len("DO"), len(code), ""})
	case code == "ENDWHILE":
		s.replace(0, len(code), "END DO")
	case code == "ELSEDO", strings.HasSuffix(code, ")THENDO") && (strings.HasPrefix(code, "IF(") || strings.HasPrefix(code, "ELSEIF(")):
		s.replace(len(code)-len("DO"), len(code), "")
	case code == "ATENDDO":
		s.replace(0, len(code), "IF(IO_END.LT.0)THEN")
	case code == "ENDATEND":
		s.replace(0, len(code), "END IF")
	case t.atEnd[s]:
		noteEnd(s)
	default:
		after = append(t.doCase(s), t.remoteBlock(s)...)
	}
	return append(s.lines(), after...), s.changed
}

// noteEnd makes a READ keep its status for the AT END DO that follows.
func noteEnd(s *statement) {
	switch m := controlPattern().FindStringSubmatch(s.code); {
	case m == nil:
	case m[1] == "":
		end := closing(s.code, len("READ")) - 1
		s.replace(end, end, ",IOSTAT=IO_END")
	default:
		s.replace(0, len(m[0]), "READ(5,"+m[1]+",IOSTAT=IO_END)")
	}
}

func (t *structure) doCase(s *statement) (after []string) {
	last := len(t.cases) - 1
	switch m := selectPattern().FindStringSubmatch(s.code); {
	case m != nil:
		s.replace(0, len(s.code), "SELECT CASE("+m[1]+")")
		t.cases, t.isDoCase = append(t.cases, 1), true
		return []string{"      CASE(1)"} // the first CASE may be left out
	case last < 0:
	case s.code == "CASE" && t.afterDoCase:
		s.replace(0, len(s.code), "CONTINUE")
	case s.code == "CASE":
		t.cases[last]++
		s.replace(0, len(s.code), fmt.Sprintf("CASE(%d)", t.cases[last]))
	case s.code == "IFNONEDO":
		s.replace(0, len(s.code), "CASE DEFAULT")
	case s.code == "ENDCASE":
		s.replace(0, len(s.code), "END SELECT")
		t.cases = t.cases[:last]
	}
	return nil
}

// remoteBlock turns a block into labelled code that returns by an assigned GO TO.
func (t *structure) remoteBlock(s *statement) (after []string) {
	at := s.action()
	m := blockPattern().FindStringSubmatch(s.code[at:])
	if m == nil {
		if s.code == "ENDBLOCK" && t.block != 0 {
			s.replace(0, len(s.code), fmt.Sprintf("GO TO I_%d", t.block))
			t.block = 0
		} else if s.code == "END" {
			clear(t.blocks)
		}
		return nil
	}
	if t.blocks[m[2]] == 0 {
		t.blocks[m[2]] = t.newLabel()
	}
	entry := t.blocks[m[2]]
	if m[1] == "REMOTEBLOCK" {
		t.block = entry
		s.replace(0, len(s.code), "CONTINUE")
		return []string{fmt.Sprintf("%5d CONTINUE", entry)}
	}
	back := t.newLabel()
	condition := s.original(0, at)
	s.replace(0, len(s.code), fmt.Sprintf("ASSIGN %d TO I_%d;%sGO TO %d", back, entry, condition, entry))
	return []string{fmt.Sprintf("%5d CONTINUE", back)}
}
