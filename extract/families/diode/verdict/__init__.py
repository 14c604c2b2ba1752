"""What a junction's fit says of the device, the files and the bench."""
