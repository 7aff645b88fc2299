package config

import (
	"errors"
	"regexp"

	"go.yaml.in/yaml/v3"

	"dra/slf"
)

var (
	countryCode    = regexp.MustCompile(`^\+?([1-9]\d{0,2})$`)
	diallingPrefix = regexp.MustCompile(`^(\d{1,5})$`)
)

func (d *decoder) numbering(c *Config) field {
	var country, national, international string
	read := func(key string, n *yaml.Node) {
		d.mapping(key, n, fields{
			"country":       scalar(d, &country, digits(countryCode, `write the country code without any prefix, such as "44"`)),
			"national":      scalar(d, &national, digits(diallingPrefix, `write the 1 to 5 digits that start a national call, such as "0"`)),
			"international": scalar(d, &international, digits(diallingPrefix, `write the 1 to 5 digits that are dialled for a +, such as "00"`)),
		}, "country")
	}
	return d.then(read, func(n *yaml.Node) {
		var err error
		if c.Numbering, err = slf.NewNumbering(country, national, international); err != nil {
			d.fail(n, "numbering: "+err.Error())
		}
	})
}

// digits parses a value into the first group of a form.
func digits(form *regexp.Regexp, fix string) func(string) (string, error) {
	return func(s string) (string, error) {
		if found := form.FindStringSubmatch(s); found != nil {
			return found[1], nil
		}
		return "", errors.New(fix)
	}
}
