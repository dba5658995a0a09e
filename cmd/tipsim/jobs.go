package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/station"
	"tipsim/internal/reply"
	"tipsim/internal/rjeuser"
)

func init() { commands = append(commands, newJobsCommand) }

// A jobsCommand is the flags that jobs and its subcommands share.
type jobsCommand struct {
	remote
	json, all bool
}

func newJobsCommand() *cobra.Command {
	var j jobsCommand
	list := func(use, short, example string) *cobra.Command {
		cmd := &cobra.Command{Use: use, Short: short, Example: example, Args: cobra.NoArgs, RunE: j.loggedOn(j.list)}
		cmd.Flags().BoolVar(&j.all, "all", false, "list everyone's jobs; for operators")
		return cmd
	}
	cmd := list("jobs", "List, fetch and cancel jobs on a server",
		"  tipsim jobs --server class.example.edu --user ann\n  tipsim jobs fetch 12 --out listing.pdf")
	j.addFlags(cmd.PersistentFlags(), "the configured site's")
	cmd.PersistentFlags().BoolVar(&j.json, "json", false, "write the jobs as JSON")
	cmd.AddCommand(list("list", "List your jobs", "  tipsim jobs list --json"), j.newFetchCommand(), &cobra.Command{
		Use:     "cancel JOB...",
		Short:   "End jobs and discard their output",
		Example: "  tipsim jobs cancel 12 13",
		Args:    cobra.MinimumNArgs(1),
		RunE:    j.loggedOn(j.cancel),
	})
	return cmd
}

// loggedOn makes a RunE that works over a control connection.
func (r *remote) loggedOn(run func(cmd *cobra.Command, conn *rjeuser.Conn, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		s, err := loadSettings(cmd)
		if err != nil {
			return err
		}
		r.complete(&s)
		conn, err := r.logOn(cmd, func(news reply.Reply) {
			if id, _ := news.Subject(); id != 0 && news.Code.Failed() {
				notice(cmd, "%v", news)
			}
		})
		if err != nil {
			return err
		}
		defer conn.Close()
		return run(cmd, conn, args)
	}
}

func parseJobIDs(args []string) (ids []reply.JobID, err error) {
	for _, arg := range args {
		n, err := strconv.ParseUint(strings.TrimSpace(strings.TrimPrefix(strings.ToLower(arg), "job")), 10, 63)
		if err != nil {
			return nil, fmt.Errorf("%q is not a job number", arg)
		}
		if id := reply.JobID(n); !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids, nil
}

func (j *jobsCommand) list(cmd *cobra.Command, conn *rjeuser.Conn, _ []string) error {
	jobs, err := conn.Jobs(cmd.Context(), j.all)
	switch {
	case err != nil:
		return asServerError(err)
	case j.json:
		return writeJobs(cmd.OutOrStdout(), jobs)
	case len(jobs) == 0:
		notice(cmd, "there are no jobs")
		return nil
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "JOB\tNAME\tUSER\tSTATE\tCARDS\tRESULT\tOUTPUT")
	for _, job := range jobs {
		var files []string
		for _, f := range job.Files {
			if f.State != reply.FileEmpty && f.State != reply.FilePending {
				files = append(files, f.String())
			}
		}
		fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%d\t%s\t%s\n", job.ID, job.Name, job.User, job.State, job.Cards, job.Result, strings.Join(files, ", "))
	}
	return table.Flush()
}

func writeJobs(w io.Writer, jobs []reply.Job) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(jobs)
}

// cancel goes on after a job that it cannot cancel. Its JSON is the jobs that
// it did cancel, as they were.
func (j *jobsCommand) cancel(cmd *cobra.Command, conn *rjeuser.Conn, args []string) error {
	ids, err := parseJobIDs(args)
	if err != nil {
		return err
	}
	cancelled := []reply.Job{}
	var errs []error
	for _, id := range ids {
		job, err := conn.Job(cmd.Context(), id)
		if err == nil {
			_, err = conn.Do(cmd.Context(), fmt.Sprint("CANCEL ", id))
		}
		if err != nil {
			errs = append(errs, asServerError(err))
			continue
		}
		if cancelled = append(cancelled, job); !j.json {
			fmt.Fprintf(cmd.OutOrStdout(), "job %d %s cancelled\n", id, job.Name)
		}
	}
	if j.json {
		errs = append(errs, writeJobs(cmd.OutOrStdout(), cancelled))
	}
	return errors.Join(errs...)
}

func (j *jobsCommand) newFetchCommand() *cobra.Command {
	var (
		flags stationFlags
		keep  bool
	)
	cmd := &cobra.Command{
		Use:   "fetch JOB...",
		Short: "Print and punch the output of jobs",
		Long: `Print and punch the output of jobs, waiting for any that have yet to run. The
server then discards its copy, unless --keep is given. The exit status is as for run.`,
		Example: "  tipsim jobs fetch 12\n  tipsim jobs fetch 12 13 --out listings.pdf --keep",
		Args:    cobra.MinimumNArgs(1),
	}
	flags.add(cmd, station.FTP)
	cmd.Flags().BoolVar(&keep, "keep", false, "leave a copy on the server")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := loadSettings(cmd)
		ids, idErr := parseJobIDs(args)
		if err := errors.Join(err, idErr, flags.check()); err != nil {
			return err
		}
		if j.json && (flags.out == standardStream || flags.punch == standardStream) {
			return errors.New("--json takes standard output, so the listing needs --out FILE")
		}
		c, err := flags.open(cmd, &s)
		if err != nil {
			return err
		}
		j.complete(&s)
		return c.close(c.converse(&j.remote, func(ctx context.Context, st *station.Station, login station.Login) (station.Outcome, error) {
			outcome, err := st.Fetch(ctx, login, ids, keep)
			if err == nil && j.json {
				err = writeJobs(cmd.OutOrStdout(), outcome.Fetched)
			}
			return outcome, err
		}))
	}
	return cmd
}
