//! What a tool that takes glTF and writes it must give back.
