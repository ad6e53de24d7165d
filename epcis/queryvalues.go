package epcis

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

const maxValues = 100

// A valueType is what a parameter takes.
type valueType struct {
	want  string // for a refusal
	valid func(string) bool
	list  bool
	// literals says that JSON may give numbers and booleans in place of strings.
	literals bool
	// void says that the name alone is enough: an empty value in a URL, or null in JSON.
	void bool
}

const wantTime = "one time, such as 2026-03-02T14:00:00Z; in a URL, write + as %2B"

var (
	texts           = valueType{want: "strings that are not empty", valid: isText, list: true}
	actions         = valueType{want: "ADD, OBSERVE or DELETE", valid: isAction, list: true}
	numbers         = valueType{want: "numbers", valid: isNumber, list: true, literals: true}
	scalars         = valueType{want: "strings, numbers or times", valid: isText, list: true, literals: true}
	oneText         = valueType{want: "one value", valid: isText}
	oneTime         = valueType{want: wantTime, valid: isTime}
	oneNumber       = valueType{want: "one number", valid: isNumber, literals: true}
	oneNumberOrTime = valueType{want: "one number, or " + wantTime, valid: isNumberOrTime, literals: true}
	oneBoolean      = valueType{want: "true or false", valid: isBoolean, literals: true}
	// GS1 makes EXISTS_ a boolean in URLs, and an integer or null in named queries.
	flag = valueType{want: "true or false", valid: isFlag, literals: true, void: true}
)

var (
	isNumber  = whole(`[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`).MatchString
	isInteger = whole(`-?\d+`).MatchString
)

func isText(v string) bool         { return v != "" }
func isAction(v string) bool       { return v == "ADD" || v == "OBSERVE" || v == "DELETE" }
func isBoolean(v string) bool      { return v == "true" || v == "false" }
func isFlag(v string) bool         { return v == "" || isBoolean(v) || isInteger(v) }
func isNumberOrTime(v string) bool { return isNumber(v) || isTime(v) }

func isTime(v string) bool {
	_, err := time.Parse(time.RFC3339, v)
	return err == nil
}

func (t valueType) refusal() error { return errors.New("give " + t.want) }

func (t valueType) check(values []string) error {
	if len(values) > maxValues || slices.ContainsFunc(values, func(v string) bool { return len(v) > maxValue }) {
		return fmt.Errorf("give at most %d values of at most %d bytes", maxValues, maxValue)
	}
	if !t.list && len(values) != 1 || slices.ContainsFunc(values, func(v string) bool { return !t.valid(v) }) {
		return t.refusal()
	}
	return nil
}
