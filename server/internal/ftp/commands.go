package ftp

import (
	"fmt"
	"slices"
	"strings"
)

type needs int

const (
	needsUser needs = 1 << iota
	needsArgument

	needsBoth = needsUser | needsArgument
)

// A command is a row of the table in docs/ftp.md.
type command struct {
	verb     string
	dialects Dialect
	needs    needs
	syntax   string
	run      func(s *session, argument string) error
}

var commands []command

func init() { // HELP reads the table, so it cannot be the variable's initializer
	commands = []command{
		{"USER", bothDialects, needsArgument, "user", (*session).setUser},
		{"PASS", bothDialects, 0, "password", (*session).password},
		{"ACCT", bothDialects, 0, "account", (*session).account},
		{"BYE", Dialect1972, 0, "", (*session).bye},
		{"CLSE", Dialect1972, 0, "", (*session).quit},
		{"QUIT", Dialect959, 0, "", (*session).quit},
		{"REIN", Dialect959, 0, "", (*session).reinitialize},
		{"NOP", Dialect1972, 0, "", (*session).nop},
		{"NOOP", bothDialects, 0, "", (*session).nop},
		{"HELP", bothDialects, 0, "[command]", (*session).help},
		{"SYST", Dialect959, 0, "", (*session).system},
		{"FEAT", Dialect959, 0, "", (*session).features},
		{"OPTS", Dialect959, needsArgument, "UTF8 ON | MLST facts", (*session).options},
		{"AUTH", Dialect959, 0, "mechanism", (*session).unsupported},
		{"SMNT", Dialect959, 0, "name", (*session).unsupported},

		{"BYTE", Dialect1972, needsBoth, "8", (*session).setByteSize},
		{"TYPE", Dialect1972, needsBoth, "A | E | I | L | P | F", (*session).setType1972},
		{"TYPE", Dialect959, needsBoth, "A [N|T|C] | E [N|T|C] | I | L 8", (*session).setType959},
		{"STRU", bothDialects, needsBoth, "F | R", (*session).setStructure},
		{"MODE", Dialect1972, needsBoth, "S | T | B | H", (*session).setMode},
		{"MODE", Dialect959, needsBoth, "S | B | C", (*session).setMode},
		{"ALLO", Dialect1972, needsBoth, "ddname,VS|VI,name[,DCB=(RECFM=,LRECL=,KEYLEN=,RKP=)]", (*session).define},
		{"ALLO", Dialect959, needsBoth, "bytes [R record-length]", (*session).allocate},
		{"REST", bothDialects, needsBoth, "marker", (*session).setRestart},
		{"SOCK", Dialect1972, needsArgument, "[host,]socket", (*session).setSocket}, // MLFL needs it before log-on
		{"PORT", Dialect959, needsBoth, "h1,h2,h3,h4,p1,p2", (*session).setPort},
		{"EPRT", Dialect959, needsBoth, "|protocol|address|port|", (*session).setExtendedPort},
		{"PASV", Dialect959, needsUser, "", (*session).passive},
		{"EPSV", Dialect959, needsUser, "[ALL]", (*session).extendedPassive},

		{"RETR", bothDialects, needsBoth, "name", (*session).retrieve},
		{"STOR", bothDialects, needsBoth, "name", (*session).store},
		{"STOU", Dialect959, needsUser, "", (*session).storeUnique},
		{"APPE", bothDialects, needsBoth, "name", (*session).appendTo},
		{"ABOR", bothDialects, needsUser, "", (*session).abortNothing},
		{"RNFR", bothDialects, needsBoth, "name", (*session).renameFrom},
		{"RNTO", bothDialects, needsBoth, "name", (*session).renameTo},
		{"DELE", bothDialects, needsBoth, "name", (*session).delete},
		{"SIZE", bothDialects, needsBoth, "name", (*session).size},
		{"MDTM", Dialect959, needsBoth, "name", (*session).modified},
		{"STAT", Dialect1972, needsUser, "[name[,LONG]]", (*session).status},
		{"STAT", Dialect959, needsUser, "[name]", (*session).status},
		{"LIST", Dialect1972, needsUser, "[name][,SHORT]", (*session).list1972},
		{"LIST", Dialect959, needsUser, "[name]", (*session).list959},
		{"NLST", bothDialects, needsUser, "[name]", (*session).nameList},
		{"MLSD", Dialect959, needsUser, "[folder]", (*session).factsList},
		{"MLST", Dialect959, needsUser, "[name]", (*session).factsOfOne},
		{"PWD", Dialect959, needsUser, "", (*session).printFolder},
		{"CWD", Dialect959, needsBoth, "folder", (*session).changeFolder},
		{"CDUP", Dialect959, needsUser, "", (*session).changeToParent},
		{"MKD", Dialect959, needsBoth, "folder", (*session).makeFolder},
		{"RMD", Dialect959, needsBoth, "folder", (*session).removeFolder},
		{"SRVR", Dialect1972, needsBoth, "command; SRVR HELP lists them", (*session).site},
		{"SITE", Dialect959, needsBoth, "command; SITE HELP lists them", (*session).site},
		{"MAIL", Dialect1972, 0, "[user,...]", (*session).mail},
		{"MLFL", Dialect1972, 0, "[user,...]", (*session).mailFile},
	}
}

// The names of RFC 775, which the ftp of Windows still sends.
var aliases = map[string]string{"XPWD": "PWD", "XCWD": "CWD", "XCUP": "CDUP", "XMKD": "MKD", "XRMD": "RMD"}

func findCommand(verb string, d Dialect) (command, bool) {
	at := slices.IndexFunc(commands, func(c command) bool {
		return (c.verb == verb || c.verb == aliases[verb]) && c.dialects&d != 0
	})
	if at < 0 {
		return command{}, false
	}
	return commands[at], true
}

func (s *session) help(argument string) error {
	verb, _ := splitCommand(argument)
	if verb == "SITE" || verb == "SRVR" {
		return s.siteHelp(nil)
	}
	var lines []string
	for _, c := range commands {
		if c.dialects&s.dialect != 0 && (verb == "" || verb == c.verb) {
			lines = append(lines, strings.TrimSpace(fmt.Sprintf("%-4s %s", c.verb, c.syntax)))
		}
	}
	if lines == nil {
		return refuse(badSyntax, "No such command; HELP lists them")
	}
	s.report(helpText, "Commands", lines)
	return nil
}

func (s *session) nop(string) error {
	s.reply(okay, "NOP command accepted")
	return nil
}

func (s *session) unsupported(string) error {
	return refuse(notImplemented, "This server does not do that")
}

// system gives the answer that makes clients expect the listing of ls.
func (s *session) system(string) error {
	s.reply(systemType, "UNIX Type: L8")
	return nil
}

func (s *session) features(string) error {
	var facts strings.Builder
	for _, fact := range allFacts {
		if facts.WriteString(fact); slices.Contains(s.facts, fact) {
			facts.WriteByte('*')
		}
		facts.WriteByte(';')
	}
	s.report(systemStatus, "Features", []string{"EPRT", "EPSV", "MDTM", "MLST " + facts.String(), "REST STREAM", "SIZE", "TVFS", "UTF8"})
	return nil
}

func (s *session) options(argument string) error {
	switch verb, rest := splitCommand(argument); {
	case verb == "UTF8" && !strings.EqualFold(rest, "OFF"):
		s.reply(okay, "Names are always UTF-8")
	case verb == "MLST":
		asked, chosen := strings.Split(strings.ToLower(rest), ";"), ""
		s.facts = nil
		for _, fact := range allFacts {
			if slices.Contains(asked, fact) {
				s.facts, chosen = append(s.facts, fact), chosen+fact+";"
			}
		}
		s.reply(okay, "%s", strings.TrimSpace("MLST OPTS "+chosen))
	default:
		return refuse(badSyntax, "No such option")
	}
	return nil
}
