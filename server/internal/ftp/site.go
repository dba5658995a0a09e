package ftp

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"tipsim/decks"
	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/server/internal/catalog"
)

// wholeCatalog is TSS's word for all names, and for all users.
const wholeCatalog = "*ALL"

// A siteCommand is a command of SRVR or SITE.
type siteCommand struct {
	verb        string
	least, most int // operands
	syntax      string
	run         func(s *session, operands []string) error
}

var siteCommands []siteCommand

func init() { // HELP reads the table
	siteCommands = []siteCommand{
		{"PERMIT", 2, 3, "name,user|(user,...)|*ALL[,RO|RW|U]", (*session).permit},
		{"WITHDRAW", 1, 2, "name[,user|(user,...)|*ALL]", (*session).withdraw},
		{"PERMITS", 0, 0, "", (*session).listPermits},
		{"SHARE", 2, 3, "name,owner[,owner's-name]", (*session).share},
		{"PRINT", 1, 1, "name", (*session).print},
		{"SUBMIT", 1, 1, "name", (*session).submit},
		{"HELP", 0, 0, "", (*session).siteHelp},
	}
}

func (s *session) site(argument string) error {
	verb, rest := splitCommand(argument)
	at := slices.IndexFunc(siteCommands, func(c siteCommand) bool { return c.verb == verb })
	if at < 0 {
		return refuse(unrecognized, "No such server command; HELP SITE lists them")
	}
	cmd := siteCommands[at]
	var list []string
	switch rest = strings.TrimSpace(rest); {
	case rest == "":
	case s.dialect == Dialect1972 && (cmd.most == 1 || strings.Contains(rest, ",")):
		list = operands(strings.ReplaceAll(rest, " ", ""))
	case cmd.most == 1:
		list = []string{rest}
	case strings.Contains(rest, ","):
		list = operands(rest)
	default:
		list = strings.Fields(rest)
	}
	if len(list) < cmd.least || len(list) > cmd.most || slices.Contains(list, "") {
		return refuse(badSyntax, "Usage: %s %s", verb, cmd.syntax)
	}
	return cmd.run(s, append(list, "", "")) // so that what was left out reads as empty
}

func (s *session) siteHelp([]string) error {
	var lines []string
	for _, c := range siteCommands {
		lines = append(lines, strings.TrimSpace(c.verb+" "+c.syntax))
	}
	s.report(helpText, "Server commands; the name *ALL is the whole catalog", lines)
	return nil
}

func (s *session) level(name string) string {
	if strings.EqualFold(name, wholeCatalog) {
		return "/"
	}
	return s.path(strings.TrimSuffix(name, "."))
}

// users reads a list of users. Unless they must exist, it takes any name, so
// that a permit can be withdrawn after its user's account has gone.
func (s *session) users(operand string, mustExist bool) (users []string, err error) {
	for _, name := range sublist(operand) {
		user, exists := s.findUser(name)
		switch {
		case name == catalog.Everyone, strings.EqualFold(name, wholeCatalog):
			user = catalog.Everyone
		case user == "" || mustExist && !exists:
			return nil, refuse(notFound, "There is no user %s", name)
		}
		users = append(users, user)
	}
	return users, nil
}

var accessWords = map[string]catalog.Access{
	"": catalog.ReadOnly, "RO": catalog.ReadOnly, "READ-ONLY": catalog.ReadOnly,
	"RW": catalog.ReadWrite, "READ-WRITE": catalog.ReadWrite,
	"U": catalog.Unlimited, "UNLIMITED": catalog.Unlimited,
}

func (s *session) permit(operands []string) error {
	access, ok := accessWords[strings.ToUpper(operands[2])]
	if !ok {
		return refuse(badSyntax, "Access is RO, RW or U; several users go in brackets")
	}
	users, err := s.users(operands[1], true)
	if err == nil {
		err = s.files.Permit(s.level(operands[0]), access, users...)
	}
	if err == nil {
		s.reply(okay, "%s is permitted to %s with %s access", operands[0], operands[1], access)
	}
	return err
}

func (s *session) withdraw(operands []string) error {
	users, err := s.users(cmp.Or(operands[1], wholeCatalog), false)
	if err == nil {
		err = s.files.Withdraw(s.level(operands[0]), users...)
	}
	if err == nil {
		s.reply(okay, "%s is withdrawn", operands[0])
	}
	return err
}

func permitUser(p catalog.Permit) string {
	if p.User == catalog.Everyone {
		return wholeCatalog
	}
	return p.User
}

func (s *session) listPermits([]string) error {
	permits, err := s.files.Permits()
	if err != nil {
		return err
	}
	var lines []string
	for _, p := range permits {
		lines = append(lines, fmt.Sprintf("%-24s %-12s %s access", cmp.Or(p.Level, wholeCatalog), permitUser(p), p.Access))
	}
	s.report(systemStatus, "Permits", lines)
	return nil
}

func (s *session) share(operands []string) error {
	owner, ok := s.findUser(operands[1])
	if !ok {
		return refuse(notFound, "There is no user %s", operands[1])
	}
	level := strings.TrimSuffix(cmp.Or(operands[2], operands[0]), ".")
	if strings.EqualFold(level, wholeCatalog) {
		level = "/"
	}
	if strings.EqualFold(operands[0], wholeCatalog) {
		return refuse(badSyntax, "Give the share a name: SHARE name,%s,*ALL", owner)
	}
	err := s.files.Share(s.level(operands[0]), owner, level)
	if err == nil {
		s.reply(okay, "%s is in your catalog", operands[0])
	}
	return err
}

func (s *session) print(operands []string) error {
	if err := s.checkService(s.Print != nil); err != nil {
		return err
	}
	f, err := s.files.Open(s.path(operands[0]))
	if err != nil {
		return err
	}
	defer f.Close()
	if err = s.printFile(f); err == nil {
		s.reply(okay, "%s has been printed", f.Name)
	}
	return err
}

func (s *session) printFile(f *catalog.File) error {
	lines, err := printLines(f)
	if err != nil {
		return err
	}
	return s.Print(s.ctx, s.user, strings.TrimPrefix(path.Base(f.Name), "."), lines)
}

func (s *session) submit(operands []string) error {
	if err := s.checkService(s.Submit != nil); err != nil {
		return err
	}
	f, err := s.files.Open(s.path(operands[0]))
	if err != nil {
		return err
	}
	defer f.Close()
	// Read it through first, so that a bad card stops all of its jobs and not some.
	cards, err := s.cards(f)
	if err == nil {
		_, err = record.Copy(&counter{session: s}, cards)
	}
	if err == nil {
		cards, err = s.cards(f)
	}
	if err != nil {
		return refuse(denied, "Nothing was submitted: %s", err)
	}
	jobs, err := s.Submit(s.ctx, s.user, cards)
	var accepted []string
	for _, id := range jobs {
		accepted = append(accepted, fmt.Sprintf("Job %d accepted for processing", id))
	}
	switch {
	case err != nil && jobs != nil:
		return fmt.Errorf("%s; then: %w", strings.Join(accepted, "; "), err)
	case err != nil:
		return err
	case jobs == nil:
		return refuse(denied, "%s holds no job", f.Name)
	case len(jobs) == 1:
		s.reply(okay, "%s", accepted[0])
	default:
		s.report(code{100, 200}, fmt.Sprint(len(jobs), " jobs"), accepted)
	}
	return nil
}

// cards reads a file as a deck. A string of bytes may be in any deck format.
func (s *session) cards(f *catalog.File) (record.Reader, error) {
	if !f.Records && !f.ASA && f.Code != catalog.EBCDIC {
		return decks.NewReader(f.Bytes(), f.Name, decks.Options{CodePage: s.CodePage.String()})
	}
	records, err := f.As(catalog.JobAttributes(f.ASA, catalog.Layout{}))
	return &punched{records: records, name: f.Name, asa: f.ASA}, err
}

// punched makes cards of records.
type punched struct {
	records record.Reader
	name    string
	asa     bool
	count   int64
	card    []byte
}

func (p *punched) ReadRecord() ([]byte, error) {
	rec, err := p.records.ReadRecord()
	if err != nil {
		return nil, err
	}
	if p.count++; p.asa && len(rec) > 0 {
		rec = rec[1:]
	}
	if rec = ebcdic.TrimBlanks(rec); len(rec) > record.CardColumns {
		reason := fmt.Sprintf("the record has %d columns", len(rec))
		return nil, fmt.Errorf("%s: %w", p.name, &record.CardError{Card: p.count, Column: record.CardColumns + 1, Reason: reason})
	}
	p.card = ebcdic.Pad(append(p.card[:0], rec...), record.CardColumns)
	return p.card, nil
}
