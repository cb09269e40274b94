package queue

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const minutesPerDay = 24 * 60

// Window is the hours of each day in which jobs are taken. The zero Window is always open.
type Window struct{ from, to int } // minutes since midnight

var windowPattern = regexp.MustCompile(`^(\d\d?)(?:[:.]([0-5]\d))?\s*[-–]\s*(\d\d?)(?:[:.]([0-5]\d))?$`)

// ParseWindow reads hours such as "22:00-06:00". The empty text gives the zero Window.
func ParseWindow(text string) (Window, error) {
	if text == "" {
		return Window{}, nil
	}
	minutes := func(hour, minute string) int {
		h, _ := strconv.Atoi(hour) // the pattern admits only digits, and no minutes are 0
		m, _ := strconv.Atoi(minute)
		return h*60 + m
	}
	var w Window
	if m := windowPattern.FindStringSubmatch(strings.TrimSpace(text)); m != nil {
		w = Window{from: minutes(m[1], m[2]), to: minutes(m[3], m[4])}
	}
	if w.from == w.to || w.from > minutesPerDay || w.to > minutesPerDay || w.from == minutesPerDay && w.to == 0 {
		return Window{}, fmt.Errorf("%q is no span of local hours; give two different times of day, like 22:00-06:00", text)
	}
	return w, nil
}

// Open reports whether a clock in t's zone shows a time in the window. Going by what the clock
// shows makes the night of a clock change an hour shorter or longer, as it is for people.
func (w Window) Open(t time.Time) bool {
	now := t.Hour()*60 + t.Minute()
	if w.from < w.to {
		return w.from <= now && now < w.to
	}
	return now >= w.from || now < w.to
}

func (w Window) String() string {
	return fmt.Sprintf("%02d:%02d-%02d:%02d", w.from/60, w.from%60, w.to/60, w.to%60)
}
