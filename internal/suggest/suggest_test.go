package suggest

import "testing"

func TestClosest(t *testing.T) {
	known := []string{"timeout", "host", "realm", "realms", "named_host"}
	for typed, want := range map[string]string{
		"tiemout": "timeout", "hots": "host", "HOST": "host", "relams": "realms", "named-hosts": "named_host", "port": "", "": "",
	} {
		if got := Closest(typed, known); got != want {
			t.Errorf("Closest(%q) = %q, want %q", typed, got, want)
		}
	}
}
