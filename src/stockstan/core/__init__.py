"""What every layer shares: messages, quantities, the language, and numbers as text."""
