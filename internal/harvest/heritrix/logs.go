package heritrix

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"time"

	"example.org/ltp/internal/usertext"
)

// parseTime reads ISO 8601 or Heritrix's 12, 14 or 17 digits in UTC, and gives zero for anything else.
func parseTime(text string) time.Time {
	const digits = "20060102150405"
	layout := time.RFC3339
	switch len(text) {
	case 12, 14:
		layout = digits[:len(text)]
	case 17:
		layout = digits + ".000"
		text = text[:14] + "." + text[14:]
	}
	t, err := time.Parse(layout, text)
	if err != nil {
		return time.Time{}
	}
	return t.UTC()
}

// eachEntry calls use with the time and the rest of each line that begins with a time.
func eachEntry(r io.Reader, use func(at time.Time, rest string)) error {
	return eachLine(usertext.NewRawReader(r), func(line string) {
		stamp, rest, _ := strings.Cut(line, " ")
		if at := parseTime(stamp); !at.IsZero() {
			use(at, rest)
		}
	})
}

func readJobLog(in input) error {
	log := &in.jobLog
	return eachEntry(in, func(at time.Time, rest string) {
		fields := strings.Fields(rest)
		if len(fields) < 2 || fields[0] != "INFO" {
			return
		}
		switch state := fields[1]; state {
		case "PREPARING", "RUNNING", "EMPTY", "PAUSING", "PAUSED", "STOPPING", "FINISHED":
			in.setVersion("3")
			*log = timeline{start: earlier(log.start, at), status: state[:1] + strings.ToLower(state[1:])}
			if state == "FINISHED" {
				log.end = at
			}
		}
	})
}

func readProgress(in input) error {
	log := &in.progress
	return eachEntry(in, func(at time.Time, rest string) {
		log.start = earlier(log.start, at)
		if status, ended := strings.CutPrefix(rest, "CRAWL ENDED - "); ended && at.After(log.end) {
			log.end = at
			log.status = status
		}
	})
}

// readCrawlLog looks only at both ends of the log, which may have many gigabytes.
func readCrawlLog(in input) error {
	log := &in.crawlLog
	readPart := func(size int64) error {
		part, err := io.ReadAll(io.LimitReader(in, size))
		return errors.Join(err, eachEntry(bytes.NewReader(part), func(at time.Time, rest string) {
			// A part may begin inside a line, at the digits of a fetch time.
			if fields := strings.Fields(rest); len(fields) >= 3 && strings.Contains(fields[2], ":") && isStatus(fields[0]) {
				log.start = earlier(log.start, at)
				log.end = later(log.end, at)
			}
		}))
	}
	gap := (in.size - 2*headSize) &^ 1 // even, to stay in step with UTF-16
	if gap <= 0 {
		return readPart(in.size)
	}
	err := readPart(headSize)
	if err != nil {
		return err
	}
	if file, ok := in.Reader.(io.Seeker); ok {
		_, err = file.Seek(gap, io.SeekCurrent)
	} else {
		_, err = io.CopyN(io.Discard, in, gap)
	}
	if err != nil {
		return err
	}
	return readPart(headSize + 1)
}

func isStatus(field string) bool { return field != "-" && strings.Trim(field, "-0123456789") == "" }
