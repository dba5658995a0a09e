package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/progress"
	"tipsim/cmd/tipsim/internal/roster"
	"tipsim/internal/textfile"
	"tipsim/internal/units"
	"tipsim/server"
)

func init() { userCommands = append(userCommands, newUserImportCommand) }

func newUserImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import ROSTER",
		Short: "Make accounts, with passwords, for the people in a spreadsheet",
		Long: `Make an account for each new person in a CSV file, and write out their passwords.

The header needs a column headed user, email, id or name. Columns headed operator,
jobs, time, lines and storage are optional. Existing accounts are not changed, and
if any row is bad no account is made.`,
		Example: "  tipsim user import roster.csv --dry-run\n  tipsim user import roster.csv --out passwords.csv",
		Args:    cobra.ExactArgs(1),
	}
	out := cmd.Flags().StringP("out", "o", "", "write the passwords to a new `FILE`, or - (default ROSTER-passwords.csv)")
	dryRun := cmd.Flags().Bool("dry-run", false, "list the accounts that would be made, and make none")
	cmd.RunE = withAccounts(func(cmd *cobra.Command, accounts server.Accounts, args []string) error {
		people, err := readRoster(cmd, args[0])
		if err != nil {
			return err
		}
		fresh, err := newAccounts(accounts, people)
		if err != nil {
			return err
		}
		if known := len(people) - len(fresh); known > 0 {
			fmt.Fprintf(cmd.ErrOrStderr(), "tipsim: left %s unchanged\n", units.Count(known, "existing account"))
		}
		switch {
		case len(fresh) == 0:
			return nil
		case *dryRun:
			return printAccounts(cmd.OutOrStdout(), fresh)
		}
		return enrol(cmd, accounts, fresh, cmp.Or(*out, roster.SheetName(args[0])))
	})
	return cmd
}

// readRoster reads a roster, and says what it assumed.
func readRoster(cmd *cobra.Command, path string) ([]roster.Person, error) {
	file, name, err := openInput(path, "roster")
	if err != nil {
		return nil, err
	}
	defer closeInput(file)
	in, release := interruptible(cmd.Context(), file)
	defer release()
	r, err := roster.Read(in, server.UserName)
	if err != nil {
		return nil, fmt.Errorf("%s: nothing was imported:\n  %w", name, err)
	}
	notes := fmt.Sprintf("user names are from column %q", r.UserBy)
	if r.Ignored != nil {
		notes += fmt.Sprintf("; ignored %q", r.Ignored)
	}
	if r.Encoding == textfile.Windows1252 {
		notes += "; read as Windows-1252"
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "tipsim: %s: %s\n", name, notes)
	return r.People, nil
}

// newAccounts returns accounts for the people who have none.
func newAccounts(accounts server.Accounts, people []roster.Person) (fresh []server.Account, err error) {
	existing, err := accounts.List()
	for _, p := range people {
		if !slices.ContainsFunc(existing, func(a server.Account) bool { return a.Name == p.User }) {
			a := server.Account{Name: p.User, FullName: p.FullName, Operator: p.Operator}
			a.Limits.Jobs, a.Limits.Time, a.Limits.Lines, a.Limits.Storage = p.Jobs, p.Time, p.Lines, p.Storage
			fresh = append(fresh, a)
		}
	}
	return fresh, err
}

// enrol writes the passwords first, so that no account is ever without a known one.
func enrol(cmd *cobra.Command, accounts server.Accounts, fresh []server.Account, sheet string) (err error) {
	applicants, slips := make([]server.Applicant, len(fresh)), make([]roster.Slip, len(fresh))
	for i, a := range fresh {
		applicants[i] = server.Applicant{Account: a, Password: roster.NewPassword()}
		slips[i] = roster.Slip{User: a.Name, Password: applicants[i].Password, FullName: a.FullName}
	}
	if sheet == standardStream {
		err = roster.WriteSheet(cmd.OutOrStdout(), slips)
	} else {
		err = roster.SaveSheet(sheet, slips)
	}
	if err != nil {
		return fmt.Errorf("nothing was imported: %w", err)
	}
	count := units.Count(len(fresh), "account")
	stop := progress.Show(cmd.ErrOrStderr(), func() string { return "making " + count })
	err = accounts.Add(applicants...)
	stop()
	switch {
	case sheet == standardStream:
	case err == nil:
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Made %s. Their passwords are in %s and nowhere else.\n", count, sheet)
	default:
		// Add can fail after the accounts are in place, and then the sheet is needed.
		if list, listErr := accounts.List(); listErr == nil && !slices.Contains(list, fresh[0]) {
			_ = os.Remove(sheet)
		}
	}
	return err
}
