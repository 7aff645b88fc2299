package loadctl_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"dra/loadctl"
)

func shares(options ...loadctl.Option) []float64 {
	const draws = 400_000
	random, got := rand.New(rand.NewPCG(1, 2)), make([]float64, len(options))
	for range draws {
		got[loadctl.Choose(options, random)] += 1.0 / draws
	}
	return got
}

func ExampleChoose() {
	fmt.Printf("%.2f\n", shares(loadctl.Option{Weight: 1, Load: 48000}, loadctl.Option{Weight: 1, Load: 16000}))
	// Output: [0.75 0.25]
}

func TestSelectionIsInProportionToWeightTimesLoad(t *testing.T) {
	type options = []loadctl.Option
	for name, c := range map[string]struct {
		options options
		first   float64
	}{
		"weights alone":             {options{{Weight: 1, Load: loadctl.Unknown}, {Weight: 4, Load: loadctl.Unknown}}, .2},
		"both":                      {options{{Weight: 2, Load: 10000}, {Weight: 1, Load: 60000}}, .25},
		"unknown is the mean":       {options{{Weight: 1, Load: loadctl.Unknown}, {Weight: 1, Load: 100}, {Weight: 1, Load: 500}}, 1. / 3},
		"all saturated, by weights": {options{{Weight: 3}, {Weight: 1}}, .75},
	} {
		if got := shares(c.options...)[0]; math.Abs(got-c.first) > .005 {
			t.Errorf("%s: the first got %.3f, want %.3f", name, got, c.first)
		}
	}
}

func TestZeroKeepsATinyChance(t *testing.T) {
	if got := shares(loadctl.Option{Weight: 1, Load: loadctl.Saturated}, loadctl.Option{Weight: 1, Load: 100})[0]; got == 0 || got > .001 {
		t.Errorf("a saturated server got %f", got)
	}
}
