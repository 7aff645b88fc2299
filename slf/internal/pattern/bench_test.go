package pattern

import (
	"fmt"
	"testing"

	"dra/slf/internal/identity"
)

var sizes = []int{1000, 10_000, 100_000}

// population has n ranges, half of them nested in one another, and a tenth as many wildcards.
func population(n int) []Entry {
	texts := []string{"+33*", "sip:*@corp.example"}
	for i := range n / 2 {
		texts = append(texts, fmt.Sprintf("+49%06d00..+49%06d49", i, i), fmt.Sprintf("+441%06d..+442%06d", i, 999999-i))
	}
	for i := range n / 40 {
		for _, form := range []string{`room%d-![0-9]+!`, `conf!%d-[a-z]+!`, `conf![a-z]+-%d!`, `conf![a-z]+-%d-[a-z]+!`} {
			texts = append(texts, "sip:"+fmt.Sprintf(form, i)+"@ims.example")
		}
	}
	return entriesOf(texts...)
}

func BenchmarkMatch(b *testing.B) {
	for _, n := range sizes {
		set, _ := Compile(population(n), nil)
		for _, c := range []struct {
			name, form string
			among      int
			hit        bool
		}{
			{"range/hit", "+49%06d25", n / 2, true},
			{"range/miss", "+49%06d75", n / 2, false},
			{"nested/hit", "+441%06d", n / 2, true},
			{"fixed/hit", "sip:room%d-12@ims.example", n / 40, true},
			{"start/hit", "sip:conf%d-abc@ims.example", n / 40, true},
			{"end/hit", "sip:confabc-%d@ims.example", n / 40, true},
			{"inner/hit", "sip:confabc-%d-abc@ims.example", n / 40, true},
			{"wildcard/miss", "sip:confabc_%d@ims.example", n / 40, false},
			{"regex/miss", "sip:conf%d-ABC@ims.example", n / 40, false},
		} {
			ids := make([]*identity.Identity, 1024)
			for i := range ids {
				ids[i] = parse(fmt.Sprintf(c.form, i*7919%c.among))
				if _, hit := set.Match(ids[i]); hit != c.hit {
					b.Fatalf("%s: hit is %v", ids[i].Key(), hit)
				}
			}
			b.Run(fmt.Sprintf("%s/%d", c.name, n), func(b *testing.B) {
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					set.Match(ids[i%len(ids)])
				}
			})
		}
	}
}

func BenchmarkCompile(b *testing.B) {
	for _, n := range sizes {
		entries := population(n)
		set, _ := Compile(entries, nil)
		run := func(name string, previous *Set) {
			b.Run(fmt.Sprintf("%s/%d", name, n), func(b *testing.B) {
				for b.Loop() {
					Compile(entries, previous)
				}
			})
		}
		run("start", nil)
		run("change", set)
	}
}
