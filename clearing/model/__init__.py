"""The commitment model: one module for each component or constraint family. It knows no solver."""
