package main

import (
	"fmt"
	"go/doc/comment"
	"io"

	"github.com/alecthomas/kong"

	"shiftwatch/internal/config"
)

// settingHelpVars lets a flag's help tag refer to its setting as ${NAME}.
func settingHelpVars() kong.Vars {
	vars := kong.Vars{}
	for _, section := range config.Sections() {
		for _, s := range section.Settings {
			vars[s.Name] = s.Help
			if s.Default != "" {
				vars[s.Name] += " Default: " + s.Default + "."
			}
		}
	}
	return vars
}

// printHelp adds the settings to the help of the program and of the service.
func printHelp(options kong.HelpOptions, call *kong.Context) error {
	if err := kong.DefaultHelpPrinter(options, call); err != nil {
		return err
	}
	if selected := call.Selected(); selected == nil || selected.Name == "run" {
		printSettings(call.Stdout)
	}
	return nil
}

func printSettings(w io.Writer) {
	fmt.Fprintln(w, "\nSettings are environment variables, shown here with their defaults.")
	for _, section := range config.Sections() {
		fmt.Fprintf(w, "\n%s:\n", section.Title)
		for _, s := range section.Settings {
			help := s.Help
			if s.Secret {
				help += " " + config.Prefix + s.Name + "_FILE reads it from a file."
			}
			fmt.Fprintf(w, "  %s%s=%s\n%s", config.Prefix, s.Name, s.Default, wrap(help, "      "))
		}
	}
}

// wrap breaks a paragraph into indented lines of at most 80 columns.
func wrap(text, indent string) string {
	paragraph := &comment.Paragraph{Text: []comment.Text{comment.Plain(text)}}
	printer := comment.Printer{TextPrefix: indent, TextWidth: 80 - len(indent)}
	return string(printer.Text(&comment.Doc{Content: []comment.Block{paragraph}}))
}
