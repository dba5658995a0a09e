package paper

import (
	"tipsim/devices/paper/internal/pdf"
	"tipsim/internal/listing"
	"tipsim/internal/platen"
)

var tints = map[Bars]pdf.Tint{Green: pdf.Green, Blue: pdf.Blue, Plain: pdf.Plain}

var sheets = map[Size]pdf.Sheet{Letter: pdf.Letter, A4: pdf.A4}

func (p *Writer) loadPDF(config Config) error {
	doc, err := pdf.New(p.out, pdf.Stock{
		Form: config.Form(), Columns: config.Width, Tint: tints[config.Bars], Sheet: sheets[config.Size],
	})
	if err != nil {
		return err
	}
	p.fitter = config.Fitter(doc)
	jobs := listing.NewSplitter(bookmarker{p.fitter, doc})
	p.first, p.flush = jobs, []func() error{jobs.Flush, p.fitter.Flush, doc.Flush}
	return nil
}

// A bookmarker keeps all jobs in one document.
type bookmarker struct {
	*platen.Fitter
	doc *pdf.Document
}

func (b bookmarker) StartJob(job listing.Job) error {
	err := b.Flush() // the end of a folded line belongs to the job before
	if job.Name != "" {
		title, _ := new(platen.Cleaner).Clean([]byte(job.String()))
		b.doc.Bookmark(string(title))
	}
	return err
}
