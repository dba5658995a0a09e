package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/progress"
	"tipsim/devices/paper"
	"tipsim/internal/carriage"
	"tipsim/internal/config"
	"tipsim/internal/listing"
	"tipsim/internal/safefile"
)

func init() { commands = append(commands, newPrintCommand) }

// A printJob is one use of the print command.
type printJob struct {
	cmd            *cobra.Command
	from, to       string
	out, folder    string
	recordLength   int
	paper          paper.Config
	format         paper.Format
	cut            int64
	fromPipe       bool
	beforeEachRead func() error
}

func newPrintCommand() *cobra.Command {
	p := &printJob{}
	cmd := &cobra.Command{
		Use:   "print LISTING",
		Short: "Print a listing as text, or on green-bar paper as PDF",
		Long: `Print a listing as text, or on green-bar paper as PDF. LISTING is recognised by
its content: text or fixed EBCDIC records with ASA carriage control, plain text,
or what a Hercules printer wrote. Use - for standard input.`,
		Example: `  tipsim print payroll.asa --out payroll.pdf
  tipsim print sysout.ebc --out sysout.pdf --bars blue --size a4
  tipsim print prt00e.txt --split jobs --to pdf`,
		Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error { return p.run(args[0]) },
	}
	p.cmd = cmd
	flags := cmd.Flags()
	flags.StringVarP(&p.out, "out", "o", standardStream, "write to `FILE`: .pdf, .asa, or text for any other extension; or port:N, a serial printer")
	flags.StringVar(&p.folder, "split", "", "write a file for each job in `FOLDER`, and print their names")
	flags.StringVar(&p.to, "to", "", "write `FORMAT`: text, asa or pdf (default by the extension of --out)")
	flags.StringVar(&p.from, "from", "", "read `FORMAT`: asa, text, ebcdic or hercules (default by content)")
	flags.IntVar(&p.recordLength, "record-length", 0, "read fixed records of `N` bytes, carriage control included (default by content)")
	flags.String("code-page", "", "EBCDIC code `PAGE`: 037, 1047, 1140 or hercules (default 037)")
	config.Bind(flags, "code-page", "code_page")
	addPaperFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("out", "split")
	return cmd
}

func (p *printJob) run(path string) error {
	s, err := loadSettings(p.cmd)
	if err != nil {
		return err
	}
	p.paper, p.out = s.Paper, cmp.Or(p.out, standardStream)
	if err := cmp.Or(p.chooseFormat(), refuseSameFile(p.out, path)); err != nil {
		return err
	}
	file, name, err := openInput(path, "listing")
	if err != nil {
		return err
	}
	defer closeInput(file)
	info, err := file.Stat()
	p.fromPipe = err != nil || !info.Mode().IsRegular()
	return p.print(file, name, listing.Options{Format: listing.Format(p.from), RecordLength: p.recordLength, CodePage: s.codePage()})
}

func (p *printJob) chooseFormat() (err error) {
	if p.to == "" && p.folder == "" {
		p.format = paperFormat(p.cmd, p.out)
		return refusePicture(p.out)
	}
	if p.format, err = paper.ParseFormat(p.to); err != nil || p.folder != "" || paperFormat(p.cmd, p.out) != paper.Terminal {
		return err
	}
	switch p.format {
	case paper.PDF:
		return errors.New("a PDF is not for a terminal; name a file with --out, or use a pipe")
	case paper.Text:
		p.format = paper.Terminal
	}
	return nil
}

func (p *printJob) print(file *os.File, name string, options listing.Options) error {
	source, release := interruptible(p.cmd.Context(), file)
	defer release()
	var read atomic.Int64
	in, err := listing.NewReader(readerFunc(func(buf []byte) (int, error) {
		if p.beforeEachRead != nil {
			if err := p.beforeEachRead(); err != nil {
				return 0, err
			}
		}
		n, err := source.Read(buf)
		read.Add(int64(n))
		return n, err
	}), name, options)
	if err != nil {
		return err
	}
	switch {
	case p.folder != "":
		err = p.split(in)
	case isMachine(p.out):
		err = p.printOnMachine(in)
	case p.out == standardStream:
		err = p.copy(p.cmd.OutOrStdout(), in)
	default:
		stop := progress.Show(p.cmd.ErrOrStderr(), func() string { return fmt.Sprintf("%s: %d MB read", name, read.Load()/1e6) })
		err = p.save(in)
		stop()
	}
	if err == nil {
		for _, note := range in.Notes() {
			fmt.Fprintf(p.cmd.ErrOrStderr(), "tipsim: %s: %s\n", name, note)
		}
		reportCut(p.cmd, p.cut)
	}
	return err
}

func (p *printJob) save(in carriage.Reader) error {
	if err := refuseMachine(p.out); err != nil {
		return err
	}
	return safefile.Fill(p.out, 0o666, func(w io.Writer) error { return p.copy(w, in) })
}

func (p *printJob) copy(w io.Writer, in carriage.Reader) error {
	out, err := paper.New(w, p.format, p.paper)
	if err != nil {
		return err
	}
	if p.fromPipe && p.out == standardStream && p.format != paper.PDF {
		p.beforeEachRead = out.Flush // a printer may be at the other end
	}
	_, err = carriage.Copy(out, in)
	p.cut = out.Cut()
	return cmp.Or(err, out.Close())
}

func (p *printJob) split(in carriage.Reader) error {
	var out *paper.Writer
	burster := listing.Burster{
		Folder:    p.folder,
		Extension: p.format.Extension(),
		Load: func(w io.Writer) (_ listing.Paper, err error) {
			out, err = paper.New(w, p.format, p.paper)
			return out, err
		},
		Done: func(path string) {
			p.cut += out.Cut()
			fmt.Fprintln(p.cmd.OutOrStdout(), path)
		},
	}
	return burster.Burst(in)
}
