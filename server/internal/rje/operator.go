package rje

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"tipsim/internal/reply"
	"tipsim/internal/safecsv"
	"tipsim/internal/units"
)

// operatorRequests are what OPER, this site's own command, can ask for.
var operatorRequests = map[string]func(c *session, args string) (reply.Reply, error){
	"JOBS":     func(c *session, args string) (reply.Reply, error) { return c.listJobs("", args) },
	"WHO":      (*session).who,
	"MESSAGES": (*session).opMessages,
	"NOTICE":   (*session).notice,
	"LOGOFF":   (*session).logOffUser,
	"CLOSE":    func(c *session, _ string) (reply.Reply, error) { return c.setClosed(true, "New log-ons are stopped") },
	"OPEN":     func(c *session, _ string) (reply.Reply, error) { return c.setClosed(false, "New log-ons are taken") },
	"REPORT":   (*session).report,
}

func operatorRequestNames() []string { return slices.Sorted(maps.Keys(operatorRequests)) }

func (c *session) operate(_ context.Context, args string) (reply.Reply, error) {
	name, args := cutWord(args)
	request, known := operatorRequests[name]
	switch {
	case !c.presence.Operator:
		return reply.New(reply.NotNow, "Only an operator's account may use OPER"), nil
	case !known:
		return reply.New(reply.Syntax, "OPER takes one of %s", strings.Join(operatorRequestNames(), ", ")), nil
	}
	return request(c, trim(strings.TrimPrefix(args, "=")))
}

func (c *session) who(string) (reply.Reply, error) {
	var lines []string
	for _, p := range c.audience.everyone() {
		lines = append(lines, fmt.Sprintf("%-16s from %-15s since %s", p.User, p.from, p.since.Format(time.DateTime)))
	}
	return reply.List(reply.SystemStatus, "Logged on", lines), nil
}

func (c *session) opMessages(string) (reply.Reply, error) {
	messages := c.jes.OpMessages()
	return reply.List(reply.SystemStatus, units.Count(len(messages), "OP message"), messages), nil
}

func (c *session) notice(text string) (reply.Reply, error) {
	if text == "" {
		return reply.New(reply.Missing, "Write OPER NOTICE text"), nil
	}
	if err := checkSetting(text); err != nil {
		return reply.Reply{}, err
	}
	everyone := c.audience.everyone()
	for _, p := range everyone {
		p.out.tell(reply.New(reply.Notice, "From the operator: %s", text))
	}
	return reply.New(reply.OK, "Notice sent on %s", units.Count(len(everyone), "connection")), nil
}

func (c *session) logOffUser(name string) (reply.Reply, error) {
	if name == "" {
		return reply.New(reply.Missing, "Write OPER LOGOFF user"), nil
	}
	count := 0
	for _, p := range c.audience.everyone() {
		if strings.EqualFold(p.User, name) && p != c.presence {
			p.logOff(reply.New(reply.ForcedOff, "Log-out forced by the operator, goodbye"))
			count++
		}
	}
	if count == 0 {
		return reply.New(reply.NotNow, "That user is not logged on"), nil
	}
	c.log.Info("user logged off", "user", strings.ToLower(name), "operator", c.presence.User)
	return reply.New(reply.OK, "Logged off on %s", units.Count(count, "connection")), nil
}

func (c *session) setClosed(closed bool, text string) (reply.Reply, error) {
	c.closed.Store(closed)
	c.log.Info(text, "operator", c.presence.User)
	return reply.Reply{Code: reply.OK, Text: text}, nil
}

// report has a row for each account, and for each former one that ran a job.
func (c *session) report(string) (reply.Reply, error) {
	list, err := c.cfg.Accounts.List()
	if err != nil {
		return reply.Reply{}, err
	}
	users, fullNames := c.cfg.Jobs.Spool.Users(), map[string]string{}
	for name := range users {
		fullNames[name] = ""
	}
	for _, a := range list {
		fullNames[a.Name] = a.FullName
	}
	rows := [][]string{{"user", "name", "jobs", "failed", "cards_read", "lines_printed", "cards_punched", "cpu_seconds", "jobs_in_spool", "spool_bytes"}}
	for _, name := range slices.Sorted(maps.Keys(fullNames)) {
		u := users[name]
		ch := u.Charges
		figures := fmt.Sprintf("%d %d %d %d %d %.2f %d %d", ch.Jobs, ch.Failed, ch.Cards, ch.Lines, ch.Punched, ch.CPU.Seconds(), u.Jobs, u.Bytes)
		rows = append(rows, append([]string{name, reply.Printable(fullNames[name])}, strings.Fields(figures)...))
	}
	var csv strings.Builder
	err = safecsv.Write(&csv, rows)
	return reply.List(reply.SystemStatus, "Accounting report", strings.Split(strings.TrimSuffix(csv.String(), "\n"), "\n")), err
}
