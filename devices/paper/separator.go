package paper

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"tipsim/internal/carriage"
	"tipsim/internal/listing"
)

// A separator puts a page before each job, by which an operator bursts the paper.
type separator struct {
	out    carriage.Writer
	config Config
	banner listing.Job // of the separator page that the listing came with, if any
}

func (s *separator) WriteLine(line carriage.Line) error {
	if line.Control != carriage.NewPage {
		return s.out.WriteLine(line)
	}
	if job, ok := listing.ParseHeading(line.Text); ok && !job.Is(s.banner) {
		control := carriage.NewPage
		for _, text := range separatorPage(job, s.config) {
			if err := s.out.WriteLine(carriage.Line{Control: control, Text: []byte(text)}); err != nil {
				return err
			}
			control = carriage.Single
		}
	}
	s.banner, _ = listing.ParseBanner(line.Text)
	return s.out.WriteLine(line)
}

// separatorPage returns the rows of the page: the job's name and number between
// banner lines, and less of that on small paper.
func separatorPage(job listing.Job, config Config) []string {
	banner := listing.Banner(job, config.Width)
	banners := slices.Repeat([]string{banner}, 3)
	room := config.Lines
	if config.Overflow > 0 {
		room = config.Overflow
	}
	room -= carriage.New(config.Form()).Move(carriage.NewPage).Feed
	folds := (utf8.RuneCountInString(banner) - 1) / config.Width
	room -= 2*len(banners)*(1+folds) + blockGap
	if room < 0 {
		return banners[:1]
	}
	page := banners
	for _, word := range []string{job.Name, fmt.Sprint("J", job.ID)} {
		for part := range slices.Chunk([]rune(strings.ToUpper(word)), config.Width/blockWidth) {
			if room -= blockGap + blockHeight; room >= 0 {
				page = slices.Concat(page, make([]string, blockGap), blockLetters(part, config.Width))
			}
		}
	}
	return slices.Concat(page, make([]string, blockGap), banners)
}
