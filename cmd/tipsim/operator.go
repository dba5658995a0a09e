package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"tipsim/internal/rjeuser"
)

func init() { commands = append(commands, newOperatorCommand) }

// operatorRequests are the subcommands of operator. Each is the RJE command OPER
// with the same words.
var operatorRequests = []struct {
	use, short, example string
	args                cobra.PositionalArgs
}{
	{"who", "List who is logged on", "who", cobra.NoArgs},
	{"messages", "Show the OP messages of the last jobs to start", "messages", cobra.NoArgs},
	{"notice TEXT...", "Send a notice to everyone who is logged on", "notice Five minutes left", cobra.MinimumNArgs(1)},
	{"logoff USER", "Log a user off", "logoff ann", cobra.ExactArgs(1)},
	{"close", "Stop new log-ons, but for operators", "close", cobra.NoArgs},
	{"open", "Take new log-ons again", "open", cobra.NoArgs},
	{"report", "Write each user's jobs, cards, lines and CPU time as CSV", "report > term.csv", cobra.NoArgs},
}

func newOperatorCommand() *cobra.Command {
	var r remote
	cmd := newGroup("operator", "Watch and steer a running server", "  tipsim operator who --user teacher")
	cmd.Long = "Watch and steer a running server, from an account made with --operator.\nSuch an account also sees everyone's jobs, with 'tipsim jobs --all'."
	r.addFlags(cmd.PersistentFlags(), "the configured site's")
	for _, request := range operatorRequests {
		cmd.AddCommand(&cobra.Command{
			Use: request.use, Short: request.short, Args: request.args,
			Example: "  tipsim operator " + request.example,
			RunE:    r.loggedOn(operate),
		})
	}
	return cmd
}

func operate(cmd *cobra.Command, conn *rjeuser.Conn, args []string) error {
	answer, err := conn.Do(cmd.Context(), strings.Join(append([]string{"OPER", strings.ToUpper(cmd.Name())}, args...), " "))
	if err != nil {
		return asServerError(err)
	}
	if len(answer.More) == 0 {
		notice(cmd, "%s", answer.Text)
		return nil
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), strings.Join(answer.More, "\n"))
	return err
}
