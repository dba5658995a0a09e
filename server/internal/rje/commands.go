package rje

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"tipsim/internal/reply"
	"tipsim/server/internal/jes"
)

// A handler obeys a command. An error of type reply.Reply is its refusal.
type handler func(c *session, ctx context.Context, args string) (reply.Reply, error)

// A need is what must be so before a command is taken.
type need int

const (
	needsLogOn need = 1 << iota
	needsArgs
	needsNoArgs
	keepsEquals // the "=" is part of its syntax, not an optional separator
)

type command struct {
	names  []string // the first is RFC 407's
	syntax string
	help   string
	needs  need
	run    handler
}

func commands() []command {
	const what = "[count] job [file]"
	setting := needsLogOn | needsArgs
	return []command{
		{[]string{"USER"}, "= name", "log on", needsArgs, (*session).user},
		{[]string{"PASS"}, "= password", "complete the log-on", 0, (*session).pass},
		{[]string{"ACCT"}, "= account", "the account to give FTP servers", setting, set(func(p *parameters) *string { return &p.own.account })},
		{[]string{"REINIT"}, "", "start again as if just connected", needsNoArgs, (*session).reinit},
		{[]string{"BYE"}, "", "log off; jobs go on", needsNoArgs, (*session).bye},
		{[]string{"INID", "INUSER"}, "= name", "FTP user for input", setting, set(func(p *parameters) *string { return &p.in.user })},
		{[]string{"INPASS"}, "= password", "FTP password for input", setting, set(func(p *parameters) *string { return &p.in.password })},
		{[]string{"INACCT"}, "= account", "FTP account for input", setting, set(func(p *parameters) *string { return &p.in.account })},
		{[]string{"INPATH"}, "= file-id", "where input will come from", setting, (*session).setInPath},
		{[]string{"INPUT"}, "[= file-id]", "read jobs, as in INPUT=9000 or INPUT=LOCAL/my.deck", needsLogOn, (*session).startInput},
		{[]string{"OUTUSER"}, "= name", "FTP user for output", setting, set(func(p *parameters) *string { return &p.out.user })},
		{[]string{"OUTPASS"}, "= password", "FTP password for output", setting, set(func(p *parameters) *string { return &p.out.password })},
		{[]string{"OUTACCT"}, "= account", "FTP account for output", setting, set(func(p *parameters) *string { return &p.out.account })},
		{[]string{"OUTLOCK"}, "", "a deck's NET OUTUSER and OUTPASS apply only to its own NET OUT", needsLogOn | needsNoArgs, (*session).lockOut},
		{[]string{"OUT", "OUTPATH"}, "[file] = disp", "file is printer or puncher; disp is file-id, (S)file-id, (H) or (D)", setting | keepsEquals, (*session).setOut},
		{[]string{"CHANGE"}, "job [file] = disp", "send a job's output elsewhere", setting | keepsEquals, (*session).change},
		{[]string{"RESTART"}, what, "send output again, from the start or from record count", setting, control(jes.Restart)},
		{[]string{"RECOVER"}, "job [file]", "go on from the last FTP restart marker", setting, control(jes.Recover)},
		{[]string{"BACK"}, what, "back up count records, or count PAGES", setting, control(jes.Back)},
		{[]string{"SKIP"}, what, "skip count records, or count PAGES", setting, control(jes.Skip)},
		{[]string{"HOLD"}, "job [file]", "stop sending output and keep it; @file-id names what is being sent", setting, control(jes.Hold)},
		{[]string{"ABORT"}, "[job [file]]", "stop the input, or discard output", needsLogOn, (*session).abort},
		{[]string{"STATUS"}, "[job [file]]", "how things stand; STATUS JOBS lists all of yours", needsLogOn, (*session).status},
		{[]string{"CANCEL"}, "job", "end a job and discard its output", setting, (*session).cancel},
		{[]string{"ALTER"}, "job option...", "PRIORITY=0-15, TIME=seconds, HOLD, RELEASE or TERMINATE", setting, (*session).alter},
		{[]string{"OP"}, "[text]", "a message for the operator as each later job starts", needsLogOn, set(func(p *parameters) *string { return &p.op })},
		{[]string{"OPER"}, "request", "for operators: " + strings.Join(operatorRequestNames(), ", "), setting, (*session).operate},
		{[]string{"HELP"}, "[command]", "this list", 0, (*session).help},
	}
}

// commandsByName is filled by init, since HELP refers back to the table.
var commandsByName = map[string]command{}

func init() {
	for _, cmd := range commands() {
		for _, name := range cmd.names {
			commandsByName[name] = cmd
		}
	}
}

var done = reply.New(reply.OK, "OK")

// parseCommand finds a line's command. Its errors never quote the line, which
// may be a password typed in the wrong place.
func parseCommand(text string) (command, string, error) {
	name, args := cutWord(text)
	cmd, known := commandsByName[name]
	if cmd.needs&keepsEquals == 0 {
		args = trim(strings.TrimPrefix(args, "="))
	}
	switch {
	case !known:
		return cmd, "", reply.New(reply.Unrecognized, "Command not recognized; HELP lists them")
	case cmd.needs&needsArgs != 0 && args == "":
		return cmd, "", reply.New(reply.Missing, "Parameters missing; write %s %s", name, cmd.syntax)
	case cmd.needs&needsNoArgs != 0 && args != "":
		return cmd, "", reply.New(reply.Syntax, "%s takes no parameters", name)
	}
	return cmd, args, nil
}

func (c *session) dispatch(ctx context.Context, text string) (reply.Reply, error) {
	cmd, args, err := parseCommand(text)
	if err != nil {
		return reply.Reply{}, err
	}
	name := cmd.names[0]
	switch {
	case c.leaving && name != "USER" && (name != "PASS" || c.step != awaitingPassword):
		return reply.New(reply.NotNow, "After BYE, only USER is taken"), nil
	case c.presence == nil && cmd.needs&needsLogOn != 0:
		return reply.New(reply.NotNow, "Log on first, with USER"), nil
	case name != "PASS":
		c.step = settled
	}
	return cmd.run(c, ctx, args)
}

// maxSetting bounds the strings that are kept with every job.
const maxSetting = 1024

func checkSetting(value string) error {
	if len(value) > maxSetting {
		return reply.New(reply.Syntax, "The text is longer than %d characters", maxSetting)
	}
	return nil
}

// set makes the handler of a command that only stores its argument.
func set(field func(*parameters) *string) handler {
	return func(c *session, _ context.Context, args string) (reply.Reply, error) {
		if err := checkSetting(args); err != nil {
			return reply.Reply{}, err
		}
		*field(&c.parameters) = args
		return done, nil
	}
}

func (c *session) help(_ context.Context, args string) (reply.Reply, error) {
	var lines []string
	for _, cmd := range commands() {
		if args == "" || slices.Contains(cmd.names, strings.ToUpper(args)) {
			lines = append(lines, fmt.Sprintf("%-27s %s", cmd.names[0]+" "+cmd.syntax, cmd.help))
		}
	}
	if len(lines) == 0 {
		return reply.New(reply.Syntax, "There is no such command; HELP alone lists them"), nil
	}
	return reply.List(reply.SystemStatus, "Commands", lines), nil
}
