package heritrix

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"regexp"
	"strings"
	"time"

	"example.org/ltp/internal/usertext"
)

// A run is what the files of one folder say: one launch of one crawler.
type run struct {
	report   report
	settings settings
	version  string
	jobName  string // from a file that only mentions it

	jobLog, progress, stateJob timeline
	crawlLog                   timeline // first and last fetch
	reported                   time.Time
}

// A timeline is a crawl as one file tells it.
type timeline struct {
	start, end time.Time
	status     string
}

const (
	onlySettings = iota
	hasLogs
	hasReport
)

func (r *run) evidence() int {
	switch {
	case r.report != report{}:
		return hasReport
	case !r.crawlLog.start.IsZero(), !r.progress.start.IsZero():
		return hasLogs
	}
	return onlySettings
}

// isHeritrix is false for a lone seeds.txt, which users of other crawlers keep as well.
func (r *run) isHeritrix() bool { return *r != run{} }

func (r *run) setVersion(version string) {
	if len(version) > len(r.version) {
		r.version = version
	}
}

func (r *run) status() string {
	return cmp.Or(r.report.status, r.progress.status, r.stateJob.status, r.jobLog.status)
}

// start leaves the date of the settings for last: it is that of their latest change.
func (r *run) start() time.Time {
	return cmp.Or(r.jobLog.start, r.progress.start, r.crawlLog.start, r.stateJob.start, r.settings.date)
}

func (r *run) end() time.Time {
	if status := strings.ToLower(r.status()); status != "" && !strings.HasPrefix(status, "finished") {
		return time.Time{}
	}
	reported := r.reported
	// Reports have whole minutes, and early versions wrote them on a 12-hour clock.
	if r.status() == "" || reported.Add(time.Minute).Before(r.start().Add(parseDuration(r.report.duration))) {
		reported = time.Time{}
	}
	return cmp.Or(r.jobLog.end, r.progress.end, r.crawlLog.end, reported)
}

// input is a file being read into its run.
type input struct {
	io.Reader
	size int64
	*run
	seeds   *seedList
	decoder usertext.Decoder
}

var parsers = []struct {
	name  *regexp.Regexp
	parse func(input) error
}{
	{named(`crawl-report\.txt`), readCrawlReport},
	{named(`processors-report\.txt`), readReportHead("")},
	{named(`frontier-report\.txt`), readReportHead("1")},
	{named(`frontier-summary-report\.txt`), readReportHead("3")},
	{named(`seeds-report\.txt`), readSeedsReport},
	{named(`seeds\.txt`), readSeeds},
	{named(`crawl-manifest\.txt`), readManifest},
	{named(`state\.job`), readStateJob},
	{named(`job\.log`), readJobLog},
	{named(`progress-statistics\.log` + rotated), readProgress},
	{named(`crawl\.log` + rotated), readCrawlLog},
	{named(`order\.xml`), readOrder},
	{named(`[^.].*\.cxml`), readBeans},
}

// rotated is what Heritrix appends to a log at a checkpoint.
const rotated = `(\.?(cp)?[0-9][0-9-]*)?`

func named(pattern string) *regexp.Regexp { return regexp.MustCompile(`(?i)^` + pattern + `$`) }

func parserFor(rel string) func(input) error {
	for _, p := range parsers {
		if p.name.MatchString(path.Base(rel)) {
			return p.parse
		}
	}
	return nil
}

func (d *describer) readFile(rel string, r io.Reader, size int64) error {
	parse := parserFor(rel)
	if parse == nil {
		return nil
	}
	seeds := seedList{all: d.seeds}
	err := parse(input{r, size, d.runFor(rel), &seeds, d.decoder})
	if len(d.seeds) == maxSeeds {
		d.longestSeedList = max(d.longestSeedList, seeds.count)
	}
	return err
}

// isContentFault tells a damaged file from a failing system.
func isContentFault(err error) bool {
	_, system := errors.AsType[*fs.PathError](err)
	return err != nil && !system && !errors.Is(err, context.Canceled) && !errors.Is(err, context.DeadlineExceeded)
}
