package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tipsim/internal/reply"
	"tipsim/internal/units"
	"tipsim/server"
)

func init() { commands = append(commands, newUserCommand) }

// userCommands holds the constructor of each subcommand of user.
var userCommands = []func() *cobra.Command{
	newUserAddCommand, newUserSetCommand, newUserListCommand, newUserPasswdCommand, newUserRemoveCommand,
}

func newUserCommand() *cobra.Command {
	cmd := newGroup("user", "Manage a site's accounts", "  tipsim user add ann\n  tipsim user list")
	cmd.Long = "Manage a site's accounts. Each change takes effect at once on a running server."
	addDirFlag(cmd.PersistentFlags())
	for _, newCommand := range userCommands {
		cmd.AddCommand(newCommand())
	}
	return cmd
}

// withAccounts makes a RunE that works on the site's accounts.
func withAccounts(run func(cmd *cobra.Command, accounts server.Accounts, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		s, err := loadSettings(cmd)
		if err != nil {
			return err
		}
		accounts, err := server.OpenAccounts(s.Dir)
		if err != nil {
			return err
		}
		before, _ := accounts.List() // run reports a file that cannot be read
		if err := run(cmd, accounts, args); err != nil || len(before) > 0 {
			return err
		}
		// With --config or --dir forgotten, this is a new site and not the server's.
		after, err := accounts.List()
		if dir, _ := filepath.Abs(s.Dir); len(after) > 0 {
			notice(cmd, "the site in %s had no accounts; from now on nobody logs on there without one", dir)
		}
		return err
	}
}

// accountFlags are the flags that describe an account.
type accountFlags struct {
	flags *pflag.FlagSet
	value server.Account
}

func addAccountFlags(flags *pflag.FlagSet) *accountFlags {
	f := &accountFlags{flags: flags}
	limits := &f.value.Limits
	flags.StringVar(&f.value.FullName, "name", "", "the person's full `NAME`")
	flags.BoolVar(&f.value.Operator, "operator", false, "let the account see all jobs and use 'tipsim operator'")
	flags.Func("time", "CPU `TIME` of a job, such as 10s (0 for the site's limit)", func(text string) (err error) {
		limits.Time, err = units.ParseDuration(text)
		return err
	})
	flags.IntVar(&limits.Jobs, "jobs", 0, "`N` jobs in the spool at once (0 for the site's limit)")
	flags.Int64Var(&limits.Lines, "lines", 0, "`N` lines of output a job (0 for the site's limit)")
	flags.Func("storage", "`SIZE` of the spool, and of the files, such as 50MiB (0 for the site's limit)", func(text string) error {
		if n, err := strconv.ParseFloat(text, 64); err == nil && n != 0 {
			return errors.New("it needs a unit, as in 50MiB")
		}
		return limits.Storage.UnmarshalText([]byte(text))
	})
	return f
}

// apply sets in a what the flags gave.
func (f *accountFlags) apply(a *server.Account) {
	for name, set := range map[string]func(){
		"name":     func() { a.FullName = f.value.FullName },
		"operator": func() { a.Operator = f.value.Operator },
		"time":     func() { a.Limits.Time = f.value.Limits.Time },
		"jobs":     func() { a.Limits.Jobs = f.value.Limits.Jobs },
		"lines":    func() { a.Limits.Lines = f.value.Limits.Lines },
		"storage":  func() { a.Limits.Storage = f.value.Limits.Storage },
	} {
		if f.flags.Changed(name) {
			set()
		}
	}
}

func newUserAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "add NAME",
		Short:   "Make an account",
		Long:    "Make an account. The password comes from TIPSIM_PASSWORD, standard input or a prompt.\nOnce a site has an account, nobody logs on without one.",
		Example: "  tipsim user add ann --time 10s --lines 5000\n  tipsim user add teacher --operator",
		Args:    cobra.ExactArgs(1),
	}
	flags := addAccountFlags(cmd.Flags())
	cmd.RunE = withAccounts(func(cmd *cobra.Command, accounts server.Accounts, args []string) (err error) {
		applicant := server.Applicant{Account: flags.value}
		if applicant.Name, err = server.UserName(args[0]); err != nil {
			return err
		}
		if applicant.Password, err = newPassword(cmd, applicant.Name); err != nil {
			return err
		}
		return accounts.Add(applicant)
	})
	return cmd
}

func newUserSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "set NAME...",
		Short:   "Change accounts' limits, names or operator rights",
		Example: "  tipsim user set ann bob --time 1m\n  tipsim user set ann --operator=false",
		Args:    cobra.MinimumNArgs(1),
	}
	flags := addAccountFlags(cmd.Flags())
	cmd.MarkFlagsOneRequired("name", "operator", "time", "jobs", "lines", "storage")
	cmd.RunE = withAccounts(func(_ *cobra.Command, accounts server.Accounts, names []string) error {
		return accounts.Change(flags.apply, names...)
	})
	return cmd
}

func newUserListCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the accounts",
		Example: "  tipsim user list --dir /srv/tipsim",
		Args:    cobra.NoArgs,
		RunE: withAccounts(func(cmd *cobra.Command, accounts server.Accounts, _ []string) error {
			list, err := accounts.List()
			if err != nil {
				return err
			}
			if len(list) == 0 {
				fmt.Fprintln(cmd.ErrOrStderr(), "tipsim: the site has no accounts, so anyone may log on from this machine")
				return nil
			}
			return printAccounts(cmd.OutOrStdout(), list)
		}),
	}
}

func printAccounts(w io.Writer, list []server.Account) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "USER\tROLE\tJOBS\tTIME\tLINES\tSTORAGE\tNAME")
	for _, a := range list {
		role, l := "user", a.Limits
		if a.Operator {
			role = "operator"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", a.Name, role,
			orDash(l.Jobs), orDash(l.Time), orDash(l.Lines), orDash(l.Storage), reply.Printable(a.FullName))
	}
	return table.Flush()
}

func orDash[N ~int | ~int64](limit N) string {
	if limit == 0 {
		return "-"
	}
	return fmt.Sprint(limit)
}

func newUserPasswdCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "passwd NAME",
		Short:   "Give an account a new password",
		Long:    "Give an account a new password, from TIPSIM_PASSWORD, standard input or a prompt.",
		Example: "  tipsim user passwd ann",
		Args:    cobra.ExactArgs(1),
		RunE: withAccounts(func(cmd *cobra.Command, accounts server.Accounts, args []string) error {
			password, err := newPassword(cmd, reply.Printable(args[0]))
			if err != nil {
				return err
			}
			return accounts.SetPassword(args[0], password)
		}),
	}
}

func newUserRemoveCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "remove NAME...",
		Short:   "End accounts",
		Long:    "End accounts. Their files and jobs stay, and belong to any later account of the same name.",
		Example: "  tipsim user remove ann bob",
		Args:    cobra.MinimumNArgs(1),
		RunE: withAccounts(func(_ *cobra.Command, accounts server.Accounts, names []string) error {
			return accounts.Remove(names...)
		}),
	}
}
