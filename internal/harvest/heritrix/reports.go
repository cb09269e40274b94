package heritrix

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"example.org/ltp/internal/usertext"
)

const (
	maxLine = 1 << 20
	// headSize holds all of a short report, and the first or last lines of a log.
	headSize = 64 << 10
)

// eachLine calls use with each line that is not blank, trimmed.
func eachLine(r io.Reader, use func(line string)) error {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, maxLine)
	for lines.Scan() {
		if line := strings.TrimSpace(lines.Text()); line != "" {
			use(line)
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return errors.New("a line is longer than 1 MiB")
	}
	return lines.Err()
}

// firstLines returns at most n lines from the beginning of a file, trimmed.
func firstLines(in input, n int) ([]string, error) {
	head, err := io.ReadAll(usertext.NewRawReader(io.LimitReader(in, headSize)))
	if err != nil {
		return nil, err
	}
	raw := strings.SplitN(strings.TrimSpace(string(head)), "\n", n+1)
	text, err := in.decoder.Decode([]byte(strings.Join(raw[:min(n, len(raw))], "\n")))
	lines := strings.Split(text, "\n")
	for i := range lines {
		lines[i] = strings.TrimSpace(lines[i])
	}
	return lines, err
}

// report is the content of a crawl-report.txt.
type report struct {
	name, status, duration                                 string
	seedsCrawled, seedsNotCrawled, hosts, documents, bytes int64
}

func readCrawlReport(in input) error {
	lines, err := firstLines(in, 100)
	if err != nil {
		return err
	}
	var r report
	// Heritrix 1 and early 3 use the first key of each pair.
	texts := map[string]*string{"crawl name": &r.name, "crawl status": &r.status, "duration time": &r.duration, "duration": &r.duration}
	counts := map[string]*int64{
		"total seeds crawled": &r.seedsCrawled, "seeds crawled": &r.seedsCrawled,
		"total seeds not crawled": &r.seedsNotCrawled, "seeds uncrawled": &r.seedsNotCrawled,
		"total hosts crawled": &r.hosts, "hosts visited": &r.hosts,
		"total documents crawled": &r.documents, "uri successes": &r.documents,
		"total raw data size in bytes": &r.bytes, "total crawled bytes": &r.bytes,
	}
	for _, line := range lines {
		key, value, _ := strings.Cut(line, ":")
		key = strings.ToLower(strings.Join(strings.Fields(key), " "))
		value = strings.TrimSpace(value)
		if key == "uri successes" {
			in.setVersion("3")
		}
		if texts[key] != nil {
			*texts[key] = value
		} else if counts[key] != nil {
			digits, _, _ := strings.Cut(value, "(")
			n, bad := strconv.ParseInt(strings.TrimSpace(digits), 10, 56) // leaves room for adding up
			if bad != nil {
				n = 0
				err = fmt.Errorf("%.80q does not hold a plain number", line)
			}
			*counts[key] = max(n, 0) // a crawl that reached no host reports -1
		}
	}
	if r == (report{}) {
		return cmp.Or(err, errors.New("it is empty, or not a crawl report of Heritrix"))
	}
	in.report = r
	return err
}

var durationPattern = regexp.MustCompile(`^(?:(\d{1,5})d)?(.*)$`)

// parseDuration reads 13d23h39m10s578ms, and gives 0 for anything else.
func parseDuration(text string) time.Duration {
	m := durationPattern.FindStringSubmatch(text)
	if m == nil {
		return 0
	}
	days, _ := strconv.Atoi(m[1])
	rest, _ := time.ParseDuration(m[2])
	return time.Duration(days)*24*time.Hour + rest
}

// readReportHead reads the time and the job's name, with which several reports begin.
func readReportHead(version string) func(input) error {
	return func(in input) error {
		in.setVersion(version)
		lines, err := firstLines(in, 3)
		for _, line := range lines {
			if _, stamp, ok := strings.Cut(line, " report - "); ok {
				in.reported = later(in.reported, parseTime(stamp))
			} else if name, ok := strings.CutPrefix(line, "Job being crawled:"); ok {
				in.jobName = cmp.Or(in.jobName, strings.TrimSpace(name))
			}
		}
		return err
	}
}

var installation = regexp.MustCompile(`/heritrix-(\d\.\d{1,2}\.\d{1,2})/`)

// readManifest takes the version from the folder in which Heritrix was installed.
func readManifest(in input) error {
	lines, err := firstLines(in, 1)
	if m := installation.FindStringSubmatch(strings.Join(lines, "")); m != nil {
		in.setVersion(m[1])
	}
	return err
}

// readStateJob reads Heritrix 1's record of a job: time of creation, name and status.
func readStateJob(in input) error {
	lines, err := firstLines(in, 3)
	if len(lines) < 3 || parseTime(lines[0]).IsZero() {
		return cmp.Or(err, errors.New("it does not begin with the job's time, name and status"))
	}
	in.setVersion("1")
	in.stateJob = timeline{start: parseTime(lines[0]), status: lines[2]}
	in.jobName = lines[1]
	return nil
}

// seedList gathers the seeds of one file into those of the whole crawl.
type seedList struct {
	all   map[string]bool
	count int64
}

const maxSeedLength = 2083 // Heritrix takes no longer address

// add takes a line of a seed list. It completes the address as Heritrix does, so that a seed
// and its line in the seeds report are one.
func (s *seedList) add(line string) {
	seed, _, _ := strings.Cut(strings.ReplaceAll(strings.TrimSpace(line), "\t", " "), " ")
	// Lines with + and - widen and narrow the scope.
	if seed == "" || strings.ContainsAny(seed[:1], "#+-") || len(seed) > maxSeedLength {
		return
	}
	s.count++
	if len(s.all) == maxSeeds {
		return
	}
	scheme, rest, found := strings.Cut(seed, "://")
	if !found {
		scheme = "http"
		rest = seed
	}
	host, page, _ := strings.Cut(rest, "/")
	if strings.ContainsAny(host, "?#@") {
		s.all[scheme+"://"+rest] = true
		return
	}
	s.all[strings.ToLower(scheme+"://"+host)+"/"+page] = true
}

func readSeeds(in input) error { return eachLine(in.decoder.NewReader(in), in.seeds.add) }

func readSeedsReport(in input) error {
	return eachLine(in.decoder.NewReader(in), func(line string) {
		if fields := strings.Fields(line); len(fields) >= 3 && strings.HasSuffix(fields[1], "CRAWLED") {
			in.seeds.add(fields[2])
		}
	})
}
