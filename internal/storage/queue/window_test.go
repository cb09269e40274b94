package queue

import (
	"testing"
	"time"
	_ "time/tzdata" // the machine may have no zones
)

func TestWindowAcrossMidnightAndClockChanges(t *testing.T) {
	prague, err := time.LoadLocation("Europe/Prague")
	must(t, err)
	const ordinary, spring, autumn = "2025-06-01", "2025-03-29", "2025-10-25"
	for _, test := range []struct {
		window, date, opens string
		hours               float64
	}{
		{"22:00-06:00", ordinary, "22:00", 8},
		{"22:00-06:00", spring, "22:00", 7},
		{"22:00-06:00", autumn, "22:00", 9},
		{"02:30-04:00", spring, "03:00", 1}, // 02:30 does not come that night
		{"1.30 – 2.30", ordinary, "01:30", 1},
		{"18-24", ordinary, "18:00", 6},
		{"18:00-00:00", ordinary, "18:00", 6},
		{"24:00-06:00", ordinary, "00:00", 6},
		{"00:00-24:00", autumn, "12:00", 25},
		{"", ordinary, "12:00", 24},
	} {
		window, err := ParseWindow(test.window)
		must(t, err)
		noon, err := time.ParseInLocation(time.DateTime, test.date+" 12:00:00", prague)
		must(t, err)
		opens, minutes := "", 0.0
		for now := noon; now.Before(noon.AddDate(0, 0, 1)); now = now.Add(time.Minute) {
			if window.Open(now) {
				if minutes++; opens == "" {
					opens = now.Format("15:04")
				}
			}
		}
		if opens != test.opens || minutes/60 != test.hours {
			t.Errorf("%q on %s opens at %s for %v hours, want %s and %v", test.window, test.date, opens, minutes/60, test.opens, test.hours)
		}
	}
}

func TestWrongWindowsAreRefused(t *testing.T) {
	for _, text := range []string{"22:00", "22:00-22:00", "24:00-00:00", "25:00-06:00", "22:60-06:00", "22:00-24:01", "10pm-6am", "-", " ", "1-2-3"} {
		if window, err := ParseWindow(text); err == nil {
			t.Errorf("%q is read as %s", text, window)
		}
	}
}

func FuzzParseWindow(f *testing.F) {
	f.Add("22:00-06:00")
	f.Add("0 – 24")
	f.Fuzz(func(t *testing.T, text string) {
		if window, err := ParseWindow(text); err == nil && text != "" {
			if again, err := ParseWindow(window.String()); err != nil || again != window {
				t.Errorf("%q is %s, which reads back as %s (%v)", text, window, again, err)
			}
		}
	})
}
