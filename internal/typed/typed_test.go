package typed

import (
	"os"
	"os/user"
	"testing"
)

func TestPath(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("HOME", "/home/nobody-here")
	if err := os.MkdirAll("~/earlier", 0o755); err != nil {
		t.Fatal(err)
	}
	cases := map[string]string{
		"~/a/": "/home/nobody-here/a/", "a/~/b": "a/~/b", "./~": "./~", "~$sites.xlsx": "~$sites.xlsx", "": "",
		"~/earlier": "~/earlier", "~no-such-user/a": "",
	}
	if me, err := user.Current(); err == nil {
		cases["~"+me.Username+"/a"] = me.HomeDir + "/a"
	}
	for path, want := range cases {
		if got, err := Path(path); got != want || (err != nil) != (path == "~no-such-user/a") {
			t.Errorf("%q gives %q, %v", path, got, err)
		}
	}
}

func TestRate(t *testing.T) {
	for text, want := range map[string]float64{
		"200": 200, "010": 10, "200MB": 200, "200 mb/s": 200, "200M": 200, "1,5": 1.5, "1.5GB": 1500, "500kB": 0.5, "1MiB": 1.048576,
		"1,500": 0, "200Mbit": 0, "200Mb/s": 0, "fast": 0, "-1MB": 0,
	} {
		if got, err := Rate(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestContainerID(t *testing.T) {
	for name, want := range map[string]string{"3FA9C1D2-0A": "3fa9c1d2-0a", "URN:UUID:3FA9": "3fa9", "ABC.warc.gz": "ABC.warc.gz"} {
		if got := ContainerID(name); got != want {
			t.Errorf("%q gives %q", name, got)
		}
	}
}

func TestPUID(t *testing.T) {
	for text, want := range map[string]string{"FMT/18": "fmt/18", "info:pronom/X-Fmt/266": "x-fmt/266", "Unknown": "UNKNOWN", "OwnDev/1": "OwnDev/1"} {
		if got := PUID(text); got != want {
			t.Errorf("%q gives %q", text, got)
		}
	}
}
