"""The definitions of the messages that every order gives rise to.

Stages never hold these Structs. The build makes a native class of the same name and fields from each, and its JSON
codecs, in `corro_messages.native`. The Structs give the schemas, and read whatever those codecs find unusual.
"""
